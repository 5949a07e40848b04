; Inno Setup 6. `python -m scripts.bundle` compiles it, and gives Version and Folder.

[Setup]
AppId=SpectroEdit
AppName=SpectroEdit
AppVersion={#Version}
DefaultDirName={autopf}\SpectroEdit
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
ChangesAssociations=yes
SetupIconFile=..\icons\spectroedit.ico
UninstallDisplayIcon={app}\spectroedit.exe
SolidCompression=yes
WizardStyle=modern

[InstallDelete]
; The libraries of another version or edition must not mix with these.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "{#Folder}\*"; DestDir: "{app}"; Flags: ignoreversion recursesubdirs

[Icons]
Name: "{autoprograms}\SpectroEdit"; Filename: "{app}\spectroedit.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\SpectroEdit.Project"; ValueType: string; ValueData: "SpectroEdit project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\SpectroEdit.Project\DefaultIcon"; ValueType: string; ValueData: "{app}\spectroedit.exe,0"
Root: HKA; Subkey: "Software\Classes\SpectroEdit.Project\shell\open\command"; ValueType: string; ValueData: """{app}\spectroedit.exe"" ""%1"""
Root: HKA; Subkey: "Software\Classes\.spectroedit"; ValueType: string; ValueData: "SpectroEdit.Project"; Flags: uninsdeletekey
; Audio keeps its default program, and gets SpectroEdit under "Open with".
Root: HKA; Subkey: "Software\Classes\SpectroEdit.Audio"; ValueType: string; ValueData: "Audio"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\SpectroEdit.Audio\shell\open\command"; ValueType: string; ValueData: """{app}\spectroedit.exe"" ""%1"""
Root: HKA; Subkey: "Software\Classes\.wav\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.bwf\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.rf64\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.w64\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.aif\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.aiff\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.aifc\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.caf\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.flac\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.mp3\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.ogg\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.oga\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.opus\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\.m4a\OpenWithProgids"; ValueType: string; ValueName: "SpectroEdit.Audio"; Flags: uninsdeletevalue

[Run]
Filename: "{app}\spectroedit.exe"; Description: "Start SpectroEdit"; Flags: nowait postinstall skipifsilent
