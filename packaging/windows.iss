; The Inno Setup recipe. build.py passes Version.
[Setup]
AppId=esc-dephasing
AppName=ESC Dephasing
AppVersion={#Version}
DefaultDirName={autopf}\ESC Dephasing
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
LicenseFile=..\LICENSE
OutputDir=..\dist
OutputBaseFilename=esc-dephasing-{#Version}-windows-setup
UninstallDisplayIcon={app}\escgui.exe
SolidCompression=yes

[Files]
Source: "..\dist\esc-dephasing\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\ESC Dephasing"; Filename: "{app}\escgui.exe"
