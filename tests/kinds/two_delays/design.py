from hdlgen.kinds.channel_delays.design import ChannelDesign


class PickDesign(ChannelDesign):
    """It has a filter for each of the spec's delays, as channels do."""
