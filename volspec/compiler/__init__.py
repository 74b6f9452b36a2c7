"""From a spec to a frozen plan: `volspec.compiler.study.compile_study`."""
