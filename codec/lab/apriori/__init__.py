"""Sevastyanov's method: a codec's size, blur, noise and survival on a noisy channel, estimated in advance.

model = fit(read_pictures(clips, every=10), Jpeg(q=5))
forecast = predict(read_pictures("archive/"), model)
write_report("sizes.html", forecast)
"""

from codec.lab.apriori.archive import ClipChannel, clip_channel
from codec.lab.apriori.codecs import MockCodec, PictureCodec
from codec.lab.apriori.jpeg import Jpeg, Jpeg2000
from codec.lab.apriori.linear import Response, response
from codec.lab.apriori.model import SizeModel
from codec.lab.apriori.names import picture_codec
from codec.lab.apriori.ours import Smv
from codec.lab.apriori.pages import write_report
from codec.lab.apriori.pictures import Still, read_pictures
from codec.lab.apriori.planning import Plan, plan
from codec.lab.apriori.ranking import Efficiency, Limits, efficiency
from codec.lab.apriori.size import Forecast, fit, predict
from codec.lab.apriori.statistics import Survey, stats
from codec.lab.apriori.survival import Channel, channel

__all__ = [
    "Channel",
    "ClipChannel",
    "Efficiency",
    "Forecast",
    "Jpeg",
    "Jpeg2000",
    "Limits",
    "MockCodec",
    "PictureCodec",
    "Plan",
    "Response",
    "SizeModel",
    "Smv",
    "Still",
    "Survey",
    "channel",
    "clip_channel",
    "efficiency",
    "fit",
    "picture_codec",
    "plan",
    "predict",
    "read_pictures",
    "response",
    "stats",
    "write_report",
]
