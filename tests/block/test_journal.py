"""The journal from which tools/train.py learns the advisor's weights."""

import numpy as np

from codec import Encoder, Settings, VideoFormat
from codec._ext.block.encoder.encode import ADVISOR_SHAPE
from codec._ext.block.training.journal import Journal
from codec.stages.block import search
from tools.goldenlib import footage

FORMAT = VideoFormat(160, 120)
FEATURES, _, STEPS = ADVISOR_SHAPE


def journals_of_a_clip(monkeypatch, capacity):
    journals, run = [], search.run

    def observed_run(coder, job, encoding, writes):
        journals.append(Journal(capacity, len(journals)))
        encoding.observe(journals[-1])
        run(coder, job, encoding, writes)

    monkeypatch.setattr(search, "run", observed_run)
    encoder = Encoder(
        FORMAT, Settings(qp=24, threads=1, preset="slow", options={"coder.ternary_splits": True})
    )
    for frame in footage.frames(footage.crossing, FORMAT, 9):
        encoder.push(frame)
    encoder.flush()
    return journals


def test_the_journal_records_every_kind_of_step(monkeypatch):
    entries = np.concatenate([journal.entries() for journal in journals_of_a_clip(monkeypatch, 10_000)])
    step, _, gain, nanoseconds = entries[:, FEATURES:].T
    assert set(step) == set(range(STEPS))
    assert np.isfinite(entries).all()
    assert (gain > 0).any() and np.median(nanoseconds) > 0


def test_a_full_journal_records_no_more(monkeypatch):
    assert max(len(journal.entries()) for journal in journals_of_a_clip(monkeypatch, 5)) == 5
