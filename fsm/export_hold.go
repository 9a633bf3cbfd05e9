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
	out := &portable.Hold{Shared: h.Shared, Embargo: h.Embargo, Withdrawn: h.Withdrawn, Withheld: h.Withheld, Named: h.Named}
	if p := h.Pending; p != nil {
		out.Pending = &portable.Pending{Since: p.Since, By: p.By, WasRestricted: p.WasRestricted, Returned: (*portable.Return)(p.Returned)}
		for _, one := range p.Cleared {
			out.Pending.Cleared = append(out.Pending.Cleared, portable.Opening{Subject: one.Right.Subject, Permission: one.Right.Permission, From: one.From})
		}
	}
	return out
}

func importedHold(in *portable.Hold) *Hold {
	if in == nil {
		return nil
	}
	h := &Hold{Shared: in.Shared, Embargo: in.Embargo, Withdrawn: in.Withdrawn, Withheld: in.Withheld, Named: in.Named}
	if p := in.Pending; p != nil {
		h.Pending = &Pending{Since: p.Since, By: p.By, WasRestricted: p.WasRestricted, Returned: (*Return)(p.Returned)}
		for _, one := range p.Cleared {
			h.Pending.Cleared = append(h.Pending.Cleared, Opening{access.Right{Subject: one.Subject, Permission: one.Permission}, one.From})
		}
	}
	return h
}
