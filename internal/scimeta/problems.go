package scimeta

// Problems says what is wrong with each field of a whole description, by the field's name in JSON. The period's
// are under "from", and the place's under "box".
func (d Details) Problems() map[string]string {
	problems := map[string]string{}
	for field, alone := range map[string]Details{
		"creators": {Creators: d.Creators}, "keywords": {Keywords: d.Keywords}, "license": {License: d.License},
		"published": {Published: d.Published}, "funding": {Funding: d.Funding}, "related": {Related: d.Related},
		"from": {From: d.From, To: d.To}, "box": {Place: d.Place, Box: d.Box},
	} {
		if _, _, err := new(Outline).With(alone); err != nil {
			problems[field] = err.Error()
		}
	}
	if typed(d.Title) == "" {
		problems["title"] = "the dataset needs a title"
	}
	if len(d.Creators) == 0 {
		problems["creators"] = "the dataset needs a creator"
	}
	return problems
}
