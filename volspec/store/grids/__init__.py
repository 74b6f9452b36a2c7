"""The numbers of a block that views show. They are kept once, as rows that runs share."""
