"""A spectrogram editor that repairs damaged audio by inpainting."""
