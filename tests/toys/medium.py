"""A medium with two bands. Each packet goes on the one that is free first."""

from ccsim._delivery.media.medium import Medium, Reception


class TwoBands(Medium):
    batch = 1

    def __init__(self, link):
        pass

    def carry(self, broadcast, packets):
        sent, busy_until = list(packets), [0, 0]
        for packet in sent:
            busy_until[busy_until.index(min(busy_until))] += packet.duration

        def heard_by(store):
            return [p.data for p in sent if p.rate <= broadcast.capacities[store.user]]

        return Reception(max(busy_until), heard_by)
