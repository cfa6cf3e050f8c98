"""The calculators, against printed tables and the paper."""

from playwright.sync_api import expect


def test_erlang_b_follows_the_form_and_the_link_keeps_it(tab):
    tab.open("calculator")
    tab.field("Offered traffic (E)").fill("10")
    tab.page.keyboard.press("Enter")
    expect(tab.figure("Channels")).to_have_text("18")
    expect(tab.figure("Calls blocked")).to_have_text("0.714%")
    tab.field("Find").select_option("Traffic")
    tab.page.reload()
    expect(tab.figure("Offered traffic")).to_have_text("20.34 E")  # 30 channels at 1%


def test_the_other_models_get_their_own_inputs(tab):
    tab.open("calculator?model=c&find=loss&traffic=487&channels=500")
    expect(tab.figure("Calls that wait")).to_have_text("44.6%")
    # Each of these is Erlang B in the limit, and B(18, 10) is 0.714%.
    for model in ("retries&retry=0", "engset&sources=100000000", "overflow&peakedness=1"):
        tab.open(f"calculator?find=loss&traffic=10&channels=18&model={model}")
        expect(tab.figure("Calls blocked")).to_have_text("0.714%")


def test_moment_matching_gives_the_papers_example(tab):
    tab.open("calculator/moments?input=gapMoments&family=linear")
    expect(tab.figure("Loss on 18 channels")).to_have_text("2.23%")
    expect(tab.figure("Channels needed")).to_have_text("20")
    expect(tab.figure("By plain Erlang B")).to_have_text("18")
