"""The loop filter, regions and partition stages: one call per picture."""

from argparse import ArgumentParser
from dataclasses import replace

import numpy as np
import pytest

from codec import (
    CodecWarning,
    Decoder,
    Encoder,
    Settings,
    SettingsError,
    StageError,
    StreamError,
    VideoFormat,
    check_stage,
)
from codec._ext.block.common.picture import ReferencePicture, WorkingPicture
from codec.cli.flags import add_encoder_flags, settings_from
from codec.stages import Coded, Job, Picture, Plan, Setup, register, registry
from codec.stages.coder.block import BlockCoder
from codec.stream.header import pack_header
from codec.stream.reader import StreamReader
from tools.goldenlib import footage

from .test_table_stages import add
from .tool_helpers import FORMAT, decisions_of, decode, encode, pictures, samples, stream_of


def brighter(self, planes, context):
    return np.minimum(planes[0] + 40, 1023), *planes[1:]


@pytest.mark.parametrize("copy", [False, True])
def test_a_loop_filter_that_returns_its_input_changes_no_picture(copy):
    add(
        "loopfilter", apply=lambda self, planes, context: [each.copy() for each in planes] if copy else planes
    )
    assert np.array_equal(pictures(encode({"loopfilter": "mine"})), pictures(encode()))
    check_stage("loopfilter", "mine")


def test_later_pictures_predict_from_the_filtered_one(tmp_path):
    seen = []

    def apply(self, planes, context):
        result = planes if (context.decisions.references >= 0).any() else brighter(self, planes, context)
        seen.append(result[0].copy())
        return result

    add("loopfilter", apply=apply)
    options = {"loopfilter": "mine", "coder.weighted_prediction": False, "coder.obmc": False}
    packets = encode(options, scene=footage.still, count=2)
    second = decisions_of(packets, tmp_path)[1]
    copied = ((second.kind > 0) & ~second.vectors.any(axis=(2, 3))).repeat(8, 0).repeat(8, 1)[:70, :100]
    assert copied.mean() > 0.3 and np.array_equal(second.prediction[0][copied], seen[0][copied])


def test_both_sides_give_a_loop_filter_the_same_context():
    contexts = []

    def analyse(self, source, planes, context):
        assert source[0].dtype == np.uint16 and abs(source[0].mean() - planes[0].mean()) < 8
        return bytes(range(200)) if context.decisions.frame else b""

    def apply(self, planes, context):
        contexts.append((context.qp, context.side, context.decisions.bits.tolist(), planes[1].tolist()))
        return planes

    add("loopfilter", analyse=analyse, apply=apply)
    packets = encode({"loopfilter": "mine"}, count=3)
    pictures(packets)
    assert contexts[:3] == contexts[3:] and [len(each[1]) for each in contexts[:3]] == [0, 200, 200]
    assert [each[0] for each in contexts[:3]] == [round(2 * packet.qp) / 2 for packet in packets[:3]]


def test_a_loop_filter_that_computes_otherwise_is_an_error_and_no_picture():
    add("loopfilter", apply=lambda self, planes, context: planes)
    stream = stream_of(encode({"loopfilter": "mine"}))

    def one_sample_off(self, planes, context):
        cr = planes[2].copy()
        cr[-1, -1] += 4
        return *planes[:2], cr

    add("loopfilter", apply=one_sample_off)
    with pytest.raises(StreamError, match="loopfilter=mine gives another frame 0 here"):
        decode(stream)


def test_damage_is_not_blamed_on_the_loop_filter():
    add("loopfilter", apply=lambda self, planes, context: planes)
    packets = encode({"loopfilter": "mine"})
    with pytest.warns(CodecWarning, match="frame"):
        assert len(decode(stream_of(packets[:1] + packets[2:]))) == 5


@pytest.mark.parametrize(
    ("apply", "message"),
    [
        (lambda self, planes, context: planes[:1], "1 planes in place of"),
        (lambda self, planes, context: [each + 1000 for each in planes], "outside 0 to 1023"),
        (lambda self, planes, context: [each / 2 for each in planes], "float64"),
        (lambda self, planes, context: planes[0].fill(0), "read-only"),
    ],
)
def test_a_bad_loop_filter_is_one_line(apply, message):
    add("loopfilter", apply=apply)
    with pytest.raises(StageError, match=message):
        encode({"loopfilter": "mine"})


@pytest.mark.parametrize("name", ["deblock", "demosquito"])
def test_the_preprints_filters_mend_a_picture_that_has_no_other(name):
    bare = {"coder.deblock": False, "coder.alf": False}
    without, filtered = (encode(each, count=1, qp=38) for each in (bare, {**bare, "loopfilter": name}))
    pictures(filtered)
    assert filtered[0].psnr[0] > without[0].psnr[0]


def luma_psnr(packets, format, rows, columns):
    source = footage.frames(footage.close, format, len(packets) - 1)
    errors = [
        (each.reconstruction.planes[0].astype(float) - source[each.frame].planes[0])[rows, columns]
        for each in packets[:-1]
    ]
    return 10 * np.log10(255**2 / np.mean(np.square(errors)))


def test_a_region_is_finer_and_the_rest_stays():
    format = VideoFormat(192, 96)
    plain, finer = (
        encode({}, format, footage.close, qp=32, rectangles=each) for each in ([], ["0,0,64,64:-6"])
    )
    pictures(finer)
    inside, outside = (slice(64), slice(64)), (slice(None), slice(128, None))
    assert luma_psnr(finer, format, *inside) > luma_psnr(plain, format, *inside) + 2
    assert abs(luma_psnr(finer, format, *outside) - luma_psnr(plain, format, *outside)) < 0.5


@pytest.mark.filterwarnings("ignore::codec.CodecWarning")
@pytest.mark.parametrize("target", [{"bitrate": 1e5}, {"gost_class": "II"}, {"qp": 30, "half_size": True}])
def test_regions_work_under_every_rate_stage(target, tmp_path):
    packets = encode(
        {"typing.adaptive": False},
        VideoFormat(128, 64),
        **{"qp": None, **target},
        rectangles=["0,0,64,64:-8"],
    )
    left, right = np.split(decisions_of(packets, tmp_path)[0].qp, 2, axis=1)
    assert np.median(left) <= np.median(right) - 4


def test_a_regions_stage_sees_pictures_in_display_order():
    seen = []
    add("regions", offsets=lambda self, picture: seen.append(picture.index))
    encode({"regions": "mine"}, count=9, threads=3)
    assert seen == list(range(9))


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ("1,2,3", "X,Y,W,H"),
        ("0,0,0,5", "is empty"),
        ("100,0,5,5", "outside the picture"),
        ("0,0,5,5:99", "±63"),
    ],
)
def test_a_bad_region_is_refused(region, message):
    with pytest.raises(SettingsError, match=message):
        encode(rectangles=[region])


@pytest.mark.parametrize("preset", ["fast", "medium", "slow"])
@pytest.mark.parametrize("limits", [(8, 8), (16, 16), (32, 64), (64, 64), (8, 16)])
def test_the_search_stays_within_the_sizes(preset, limits, tmp_path):
    add("partition", sizes=lambda self, job: [np.full((8, 16), side) for side in limits])
    packets = encode({"partition": "mine"}, VideoFormat(128, 64), count=3, preset=preset)
    for decisions in decisions_of(packets, tmp_path):
        sides = np.array([decisions.width, decisions.height])
        assert limits[0] <= sides.min() and sides.max() <= limits[1]


@pytest.mark.parametrize("preset", ["fast", "medium"])
def test_a_greatest_side_holds_even_where_no_least_one_can(preset, tmp_path):
    random = np.random.default_rng(0)
    least, greatest = np.sort(8 << random.choice(4, (2, 9, 13), p=[0.1, 0.1, 0.3, 0.5]), axis=0)
    add("partition", sizes=lambda self, job: (least, greatest))
    packets = encode({"partition": "mine"}, preset=preset)
    pictures(packets)
    for decisions in decisions_of(packets, tmp_path):
        assert (np.maximum(decisions.width, decisions.height) <= greatest).all()


def test_the_sizes_of_an_earlier_encode_are_met_exactly(tmp_path):
    earlier = decisions_of(encode(), tmp_path)
    limits = [(np.minimum(each.width, each.height), np.maximum(each.width, each.height)) for each in earlier]
    add("partition", sizes=lambda self, job: limits[job.plan.index])
    again = decisions_of(encode({"partition": "mine"}, qp=30), tmp_path)
    for (least, greatest), decisions in zip(limits, again, strict=True):
        sides = np.array([decisions.width, decisions.height])
        assert (least <= sides).all() and (sides <= greatest).all()


@pytest.mark.parametrize(
    ("kind", "result", "message"),
    [
        ("regions", np.zeros((2, 2)), r"in place of \(5, 7\)"),
        ("regions", np.full((5, 7), np.nan), "not finite"),
        ("regions", np.full((5, 7), 100), "outside ±63"),
        ("partition", np.full((2, 9, 13), 12), "a side of 12"),
        ("partition", (np.full((9, 13), 32), np.full((9, 13), 16)), "a least side above the greatest"),
        ("partition", np.full((9, 13), 16), "in place of two arrays"),
    ],
)
def test_bad_offsets_and_sizes_are_refused(kind, result, message):
    add(kind, **{registry.METHODS[kind][0]: lambda self, _: result})
    with pytest.raises(StageError, match=f"{kind}=mine returned .*{message}"):
        encode({kind: "mine"})


class Wrapper(BlockCoder):
    """Brightens key frames, and keeps their state."""

    def changed(self, picture, references):
        luma = picture.planes[0] if references else np.minimum(picture.planes[0], 235) + 20
        return Picture(picture.index, (luma, *picture.planes[1:]), picture.state)

    def encode(self, job):
        coded = super().encode(job)
        return Coded(coded.payload, self.changed(coded.picture, job.references))

    def decode(self, payload, index, references):
        return self.changed(super().decode(payload, index, references), references)


def test_planes_that_a_wrapper_changes_are_predicted_from():
    register("coder", "wrapper")(Wrapper)
    options = {"coder.weighted_prediction": False}
    wrapped, plain = (
        encode({**options, "coder": name}, scene=footage.still, count=2) for name in ("wrapper", "block")
    )
    pictures(wrapped)
    assert len(wrapped[1].data) > 2 * len(plain[1].data)


def test_a_wrappers_stream_of_version_1_decodes_as_it_did():
    """Release 1 predicted from the state alone, and wrote the plain coder's payloads."""
    register("coder", "wrapper")(Wrapper)
    stream, reader = stream_of(encode(count=3)), StreamReader()
    list(reader.feed(stream))
    plain, renamed = reader.header, replace(reader.header, coder=replace(reader.header.coder, name="wrapper"))
    old = decode(stream.replace(pack_header(plain, 0), pack_header(renamed, 0)))
    assert np.array_equal(samples(old[1:]), samples(decode(stream)[1:]))


def test_reading_ahead_does_not_pass_by_a_wrapper_of_version_1():
    seen = []

    class Noting(BlockCoder):
        def decode(self, payload, index, references):
            seen.append(index)
            return super().decode(payload, index, references)

    register("coder", "noting")(Noting)
    with Encoder(FORMAT, Settings(low_delay=True)) as encoder:
        packets = [each for frame in footage.frames(footage.plain, FORMAT, 4) for each in encoder.push(frame)]
        stream = stream_of(packets + encoder.flush())
    plain = next(StreamReader().feed(stream))
    renamed = replace(plain, coder=replace(plain.coder, name="noting"))
    with Decoder(threads=2) as decoder:
        decoder.push(stream.replace(pack_header(plain, 0), pack_header(renamed, 0)))
    assert seen == [0, 1, 2, 3]


def coder_for(format):
    setup = Setup(format)
    setup.entropy = registry.create("entropy", "arithmetic", setup)
    return registry.create("coder", "block", setup)


def test_a_reference_needs_no_motion_field():
    coder, frames = coder_for(FORMAT), footage.frames(footage.crossing, FORMAT, 2)
    key = coder.encode(Job(Picture(0, frames[0].planes), Plan(0, "I"), (), (), 25))
    coded = coder.encode(Job(Picture(1, frames[1].planes), Plan(1, "P", (0,)), (key.picture,), (), 25))
    assert len(coded.payload) < len(key.payload)
    assert np.array_equal(coder.decode(coded.payload, 1, [key.picture]).luma, coded.picture.luma)


def test_a_state_of_another_layout_is_never_read():
    small, large = coder_for(VideoFormat(16, 16)), coder_for(FORMAT)
    foreign = ReferencePicture(
        small._sequence, footage.frames(footage.plain, VideoFormat(16, 16), 1)[0].planes
    )
    with pytest.raises(ValueError, match="another size or format"):
        WorkingPicture(large._sequence, [foreign], [1])
    planes, payload = footage.frames(footage.plain, FORMAT, 1)[0].planes, bytes(range(1, 99))
    first, second = (large.decode(payload, 1, [Picture(0, planes, state)]).luma for state in (foreign, None))
    assert np.array_equal(first, second)


def test_a_region_and_another_regions_stage_exclude_each_other():
    with pytest.raises(SettingsError, match="cannot go with"):
        Settings(rectangles=["0,0,8,8"], options={"regions": "none"})


def test_a_settings_file_lists_regions_with_semicolons(tmp_path):
    (tmp_path / "settings.txt").write_text("region = 16,8,64,32; 0,48,96,16:+4  # the door, the road\n")
    add_encoder_flags(parser := ArgumentParser())
    settings = settings_from(parser.parse_args(["--settings", str(tmp_path / "settings.txt")]))
    assert [region.strip() for region in settings.rectangles] == ["16,8,64,32", "0,48,96,16:+4"]
