"""The bytes that compressed video may take, and how its renditions share them."""

import itertools

import pytest

from ccsim import Library, Server, schemes
from ccsim._codecs.rungs import rungs


@pytest.mark.parametrize("words", [3, 4, 7, 100])
@pytest.mark.parametrize("ratio", [1, 2])
def test_each_rendition_has_a_word_and_together_they_fill_the_descriptor(words, ratio):
    ladder = rungs([1, 500, 1000], ratio, words)
    assert (ladder[0].start, ladder[-1].stop) == (0, words)
    assert all(low.stop == high.start for low, high in itertools.pairwise(ladder))
    assert all(rung.stop > rung.start for rung in ladder)


def test_the_descriptors_take_the_most_whole_words_that_the_video_rate_allows():
    pytest.importorskip("av")
    library = Library.synthetic(1, frames=5, width=32, height=32, video_rate=200_100)
    bits = Server(library, schemes.centralized(2, 1)).descriptor_bits
    allowed = 200_100 * 5 / 25 / 2
    assert allowed - 16 < bits <= allowed
