<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-spectroedit-project">
    <comment>SpectroEdit project</comment>
    <generic-icon name="audio-x-generic"/>
    <glob pattern="*.spectroedit"/>
  </mime-type>
</mime-info>
