"""One output stream with A/B switching.

The stream lives in a helper process. In the editor's own, a repair and the drawing of a frame together
hold the GIL for longer than any buffer that is short enough for a prompt flip.

    editor:  player -> link  ==wishes, samples==>  helper -> session -> readahead, mixer, devices
                             <==reads, status====
"""
