name: Release
on:
  workflow_dispatch:
  push:
    tags: ["v*"]

jobs:
  linux:
    runs-on: ubuntu-22.04 # an old C library, so that the package runs on newer ones
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: ./run package
      - run: sudo apt-get install -y xvfb ./dist/*.deb
      - run: xvfb-run -a packaging/smoke-test /usr/bin "$PWD/resources/examples"
      - uses: actions/upload-artifact@v4
        with:
          name: linux
          path: |
            dist/*.deb
            dist/*.tar.gz

  windows:
    runs-on: windows-latest
    defaults: { run: { shell: bash } }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: choco install innosetup --no-progress -y
      - run: python -m pip install -c constraints.txt -e ".[package]"
      - run: python packaging/build.py
      - shell: pwsh
        run: Start-Process (Get-Item dist\*-setup.exe).FullName '/VERYSILENT','/CURRENTUSER','/DIR=C:\esc' -Wait
      - run: packaging/smoke-test /c/esc "$PWD/resources/examples"
      - uses: actions/upload-artifact@v4
        with: { name: windows, path: dist/*-setup.exe }

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: python -m pip install -c constraints.txt -e ".[package]"
      - run: python packaging/build.py
      - run: hdiutil attach dist/*.dmg -mountpoint /Volumes/esc
      - run: packaging/smoke-test "/Volumes/esc/ESC Dephasing.app/Contents/MacOS" "$PWD/resources/examples"
      - uses: actions/upload-artifact@v4
        with: { name: macos, path: dist/*.dmg }
