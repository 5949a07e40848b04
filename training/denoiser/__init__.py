"""The denoiser, which follows a background noise through speech or music."""
