"""Speak the orders, and print what Whisper hears: transcribe_orders.py PIPER_VOICE.onnx

It needs torch and transformers beside Tasuki, and is no part of the tests.
"""

import sys
from contextlib import closing

import numpy as np
from transformers import pipeline

from kit.alerts.phrasebook import Phrasebook
from kit.alerts.wording import Voice
from kit.devices.voices.espeak import Espeak
from kit.devices.voices.open_jtalk import OpenJtalk
from kit.devices.voices.piper import Piper
from kit.node.sound.studio import Studio
from kit.outputs import sounds
from kit.outputs.readings import Readings

hear = pipeline("automatic-speech-recognition", "openai/whisper-small")
for synthesiser, language in ((OpenJtalk(), "ja"), (Piper(sys.argv[1]), "en"), (Espeak(), "en")):
    voice = Voice(Phrasebook(), language)
    with closing(Studio([synthesiser])) as studio:
        for level, order in enumerate(("elderly", "evacuate", "emergency"), start=3):
            title, text = (voice.say(f"grade.{order}.{it}") for it in ("title", "text"))
            title = voice.say("word.level", value=str(level), title=title)
            lines = Readings({}).lines(f"{title}\n{text}", language)
            said = np.concatenate(
                [x for it in lines for x in (sounds.silence(0.3), studio.say(it))]
            )
            at_16k = np.fft.irfft(np.fft.rfft(said / 2**15), len(said) // 3) / 3
            options = {"language": language, "num_beams": 1}
            heard = hear(at_16k.astype(np.float32), generate_kwargs=options)["text"]
            print(f"{synthesiser.name}\n  said:  {title} {text}\n  heard: {heard}", flush=True)
