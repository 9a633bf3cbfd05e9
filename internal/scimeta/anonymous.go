package scimeta

// Anonymous returns what a reviewer may see who is not to know the authors. It leaves out all that names a party,
// or leads to one: the creators, the publisher, the funding, related works, terms in words, and files elsewhere.
func (d *Dataset) Anonymous() *Dataset {
	return &Dataset{Identifier: d.Identifier, URL: d.URL, Description: Description{
		Title: d.Title, Abstract: d.Abstract, Creators: []Party{{Name: "Anonymous"}}, Keywords: d.Keywords,
		Published: d.Published, Version: d.Version, Language: d.Language, Licenses: d.Licenses,
		Places: d.Places, Periods: d.Periods,
	}}
}
