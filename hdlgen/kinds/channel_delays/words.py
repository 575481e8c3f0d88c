"""What a core with a delay for each channel says of itself."""

from hdlgen.english import shortlisted
from hdlgen.kinds.channel_delays.design import ChannelDesign
from hdlgen.report.words import Wording


class ChannelWording(Wording):
    design: ChannelDesign
    template, added_to = "channel_delays/datasheet.md.j2", "each channel's delay"

    def delay_facts(self) -> dict[str, str]:
        listed = shortlisted(f"{float(delay):.10g}" for delay in self.design.delays)
        return {"Delay": f"{listed} samples, one for each channel"}
