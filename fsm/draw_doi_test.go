package fsm

import "github.com/cairn-federation/cairn/internal/text/doi"

func (d draw) doi() doi.DOI { return pick[doi.DOI](d, "10.1234/a", "10.1234/B", "10.1234/a.v1") }

func (d draw) doiRequest() DOIRequest {
	return DOIRequest{
		Name: d.doi(), Version: pick(d, "", d.description()), Digest: pick(d, "one", "two"),
		State: pick(d, "", "findable"), Failed: rarely(d, false, true),
	}
}

func drawDOICommands() {
	drawing(2, func(d draw) (Caller, *MintDOI) {
		suffixes := []string{rarely(d, "a", "", odd), "b"}
		return pick(d, d.user(), admin), &MintDOI{Suffixes: suffixes, Dataset: pick(d, "", d.description())}
	})
	drawing(1, func(d draw) (Caller, *SendDOIs) { return cn, &SendDOIs{Requests: []DOIRequest{d.doiRequest()}} })
	drawing(1, func(d draw) (Caller, *SentDOIs) {
		op := &SentDOIs{Answered: []DOIRequest{d.doiRequest()}, Job: d.doi(), Done: d.below(2) == 0, Changes: int64(d.below(3))}
		op.Called, op.Outage, op.Settled = d.below(2) == 0, pick(d, "", "down"), d.Now()
		return cn, op
	})
	drawing(1, func(d draw) (Caller, *ReviewDOIs) { return cn, &ReviewDOIs{Setup: pick(d, "one", "two")} })
	drawing(1, func(d draw) (Caller, *MovePortal) {
		return cn, &MovePortal{URL: pick(d, "", "https://data.example.org")}
	})
}
