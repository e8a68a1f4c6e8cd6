# Copy to .github/workflows/ in a project that has scenario.toml and test_surface.py,
# and mis-rig as a submodule in mis-rig/.
name: surface
on: [push, pull_request]
jobs:
  simulated-bench:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install ./mis-rig pytest
      - run: mis run scenario.toml --out out
      - run: pytest test_surface.py --mis-design out/design.json
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: report
          path: out
