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


def test_callers_who_all_retry_need_the_channels_of_the_table(tab):
    tab.open("calculator?model=retries&retry=100")
    expect(tab.figure("Channels")).to_have_text("30")
    tab.check_view()


def test_commas_in_pasted_counts_are_read_or_asked_about(tab):
    tab.open("calculator/moments?input=counts")
    for counts, load in [("1,200\n1,300\n800\n1,500", "120 E"), ("100,200,300,200", "20 E")]:
        tab.field("Counts").fill(counts)
        tab.field("Counts").blur()
        expect(tab.figure("Mean offered load")).to_have_text(load)  # calls of 90 s in 900 s
    tab.field("Counts").fill("10,20\n30,20")
    tab.field("Counts").blur()
    expect(tab.field("Commas mark")).to_have_accessible_description("This is needed.")
    tab.field("Commas mark").select_option("The next number")
    expect(tab.figure("Mean offered load")).to_have_text("2 E")


def test_moment_matching_gives_the_papers_example(tab):
    tab.open("calculator/moments?input=gapMoments&family=linear")
    expect(tab.figure("Loss on 18 channels")).to_have_text("2.23%")
    expect(tab.figure("Channels needed")).to_have_text("20")
    expect(tab.figure("By plain Erlang B")).to_have_text("18")
