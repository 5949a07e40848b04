"""The separator, which takes a marked intruder out of speech or music."""
