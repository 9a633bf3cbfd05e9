package cnapi

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
)

// A browser may hold several reviewers' links, beside its own sign-in. A request has one caller.

// chooseLink makes a link the caller if it was made for what the path names. Whoever is signed in stays the caller
// if they have a right of their own to that.
func (a *cnAPI) chooseLink(c *call) error {
	if len(c.browser.Links) == 0 {
		return nil
	}
	return a.read(c, func(v *fsm.View) error {
		for _, link := range c.browser.Links {
			o := objectOfLink(v, link, c.ID)
			if o == nil {
				continue
			}
			if !hasOwnRight(v, c.caller, o) {
				link.Node, link.Address, link.UserAgent = c.caller.Node, c.caller.Address, c.caller.UserAgent
				c.caller = link
			}
			break
		}
		return nil
	})
}

// objectOfLink returns what a pasted text names, if its policy names the link.
func objectOfLink(v *fsm.View, link fsm.Caller, text string) *fsm.Object {
	for _, id := range v.IdentifyPasted(link, pasted.Readings(text)) {
		o, err := v.LookupVersion(link, id)
		if err == nil && slices.Contains(access.Named(&o.Meta, v.Normal), link.Subject) {
			return o
		}
	}
	return nil
}

func hasOwnRight(v *fsm.View, account fsm.Caller, o *fsm.Object) bool {
	wanted := dataone.Read
	if access.IsPublic(&o.Meta) { // whose files the link may open before the public's time
		wanted = dataone.Write
	}
	_, err := v.Lookup(account, o.Meta.Identifier, wanted)
	return err == nil
}
