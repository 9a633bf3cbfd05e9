package fsm

import (
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// This file turns a Hold into an export's, and back.

func (h *Hold) forExport() *portable.Hold {
	if h == nil {
		return nil
	}
	return &portable.Hold{
		Shared: h.Shared, Embargo: h.Embargo, Withdrawn: h.Withdrawn, Withheld: h.Withheld, Named: h.Named,
		Pending: h.Pending.forExport(), Dormant: h.Dormant.forExport(),
	}
}

func (p *Pending) forExport() *portable.Pending {
	if p == nil {
		return nil
	}
	out := &portable.Pending{Since: p.Since, By: p.By, WasRestricted: p.WasRestricted, Returned: (*portable.Return)(p.Returned)}
	for _, one := range p.Cleared {
		out.Cleared = append(out.Cleared, portable.Opening{Subject: one.Right.Subject, Permission: one.Right.Permission, From: one.From})
	}
	return out
}

func importedHold(in *portable.Hold) *Hold {
	if in == nil {
		return nil
	}
	return &Hold{
		Shared: in.Shared, Embargo: in.Embargo, Withdrawn: in.Withdrawn, Withheld: in.Withheld, Named: in.Named,
		Pending: importedPending(in.Pending), Dormant: importedPending(in.Dormant),
	}
}

func importedPending(in *portable.Pending) *Pending {
	if in == nil {
		return nil
	}
	p := &Pending{Since: in.Since, By: in.By, WasRestricted: in.WasRestricted, Returned: (*Return)(in.Returned)}
	for _, one := range in.Cleared {
		p.Cleared = append(p.Cleared, Opening{access.Right{Subject: one.Subject, Permission: one.Permission}, one.From})
	}
	return p
}
