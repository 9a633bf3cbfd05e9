package solr

import "strings"

var markup = strings.NewReplacer("<", "&lt;", ">", "&gt;", `"`, "&quot;")

// Inert returns a text that can be put into HTML, or into an attribute in double quotes, without becoming markup.
func Inert(text string) string { return markup.Replace(text) }

// inertEncoder makes every name and text inert. A facet's values are names.
type inertEncoder struct{ encoder }

func (w inertEncoder) open(s shape, name string) { w.encoder.open(s, Inert(name)) }

func (w inertEncoder) value(k kind, name, text string) { w.encoder.value(k, Inert(name), Inert(text)) }
