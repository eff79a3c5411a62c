"""libnfc, which owes nothing to our driver, must recognize the emulated chip and tags."""

import os
import subprocess

import pytest

from tagward.devices._emulated.cards import EmulatedBankCard, EmulatedMifareClassic
from tagward.devices._emulated.ntag import EmulatedNtag
from tagward.devices._emulated.pn532 import EmulatedPn532
from tests.support.outside import program


def libnfc(card, name, *arguments, answers=""):
    command = [program(name, "libnfc-bin"), *map(str, arguments)]
    with EmulatedPn532() as chip:
        chip.place(card)
        settings = {"LIBNFC_AUTO_SCAN": "false", "LIBNFC_DEVICE": f"pn532_uart:{chip.port}"}
        return subprocess.run(
            command,
            env=os.environ | settings,
            input=answers,
            capture_output=True,
            text=True,
            timeout=60,
            check=True,
        ).stdout


@pytest.mark.parametrize("make", [EmulatedNtag, EmulatedBankCard, EmulatedMifareClassic])
def test_nfc_list_finds_the_card(make):
    card = make()
    listing = " ".join(libnfc(card, "nfc-list", "-t", "1").split())
    assert "1 ISO14443A passive target(s) found" in listing
    assert f"UID (NFCID1): {card.uid.hex(' ')}" in listing
    assert f"SAK (SEL_RES): {card.sak:02x}" in listing


@pytest.mark.parametrize("model", ["NTAG213", "NTAG215", "NTAG216"])
def test_nfc_mfultralight_names_the_model_and_dumps_its_memory(model, tmp_path):
    tag = EmulatedNtag(model)
    tag.memory[16:160] = range(144)
    output = libnfc(tag, "nfc-mfultralight", "r", tmp_path / "dump")
    assert model in output
    assert (tmp_path / "dump").read_bytes() == tag.memory[:-8] + bytes(8)


def test_nfc_mfultralight_needs_the_password_of_a_protected_tag(tmp_path):
    tag = EmulatedNtag()
    tag.memory[16:160] = secret = bytes(range(100, 244))
    tag.memory[164:176] = bytes.fromhex("04000004 80050000 a1b2c3d4")
    libnfc(tag, "nfc-mfultralight", "r", tmp_path / "with", "--pw", "a1b2c3d4")
    assert (tmp_path / "with").read_bytes()[16:160] == secret
    without = tmp_path / "without"
    try:
        libnfc(tag, "nfc-mfultralight", "r", without)
    except subprocess.CalledProcessError:
        assert not without.exists()
    else:
        assert secret[:4] not in without.read_bytes()
