package httpapi

import (
	"net/http"
	"slices"
	"strings"
)

// MetacatUI puts what it finds in search results and accounts into its pages as HTML, so a depositor's
// markup would run there with a visitor's token. Such replies are made inert for browsers.

// textHeader lets a caller choose. It is no parameter, since a catalogue builds those from depositors' identifiers.
const (
	textHeader = "Cairn-Text"
	asWritten  = "as-written"
	inertText  = "inert"
)

// WantsInert reports whether the caller is a browser that has not asked for text as it was written.
// A member node passes its client's User-Agent on.
func (c *Call) WantsInert() bool {
	h := c.Request.Header
	c.Writer.Header()["Vary"] = slices.Concat(c.Writer.Header()["Vary"], []string{"User-Agent", textHeader})
	if choice := h.Get(textHeader); choice != "" {
		return choice != asWritten
	}
	return strings.HasPrefix(h.Get("User-Agent"), "Mozilla/") ||
		h.Get("Origin")+h.Get("Sec-Fetch-Mode")+h.Get("X-Requested-With") != ""
}

// PassTextChoice tells a CN what an MN's client wants.
func (c *Call) PassTextChoice(to http.Header) {
	to.Set(textHeader, asWritten)
	if c.WantsInert() {
		to.Set(textHeader, inertText)
	}
}
