package scimeta

import (
	"encoding/json"
	"strings"
	"testing"
)

func texts[Parts any](typed ...string) []Entry[Parts] {
	return mapped(typed, func(text string) Entry[Parts] { return Entry[Parts]{Text: text} })
}

// written takes details through EML and the reader. It returns the notes, or the refusal, as one text.
func written(details Details) (d *Dataset, document []byte, said string) {
	outline, notes, err := Outline{Title: "t"}.With(details)
	if err != nil {
		return nil, nil, "refused: " + err.Error()
	}
	document = outline.EML("p")
	if d, err = read(string(document)); err != nil {
		return nil, document, "unreadable: " + err.Error()
	}
	return d, document, strings.Join(notes, "\n")
}

// A typedCase has what is read, or nothing for a refusal, and a part of what is said, or nothing if nothing is.
type typedCase struct{ typed, want, said string }

func checkTyped(t *testing.T, cases []typedCase, details func(string) Details, show func(*Dataset) string) {
	t.Helper()
	for _, c := range cases {
		d, _, said := written(details(c.typed))
		var got string
		if d != nil {
			got = show(d)
		}
		if got != c.want || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%q gives %q and says %q; want %q and %q", c.typed, got, said, c.want, c.said)
		}
	}
}

// nameParts is family|given|suffix|affiliations|identifier, or an organisation in braces.
func nameParts(p Party) string {
	if !p.IsPerson {
		return "{" + p.Name + "}" + p.ROR
	}
	parts := []string{p.Family, p.Given, p.Suffix, strings.Join(p.AffiliationNames(), "+"), strings.TrimPrefix(p.ORCID, "https://orcid.org/")}
	return strings.TrimRight(strings.Join(parts, "|"), "|")
}

func checkCreators(t *testing.T, cases []typedCase) {
	t.Helper()
	checkTyped(t, cases, func(text string) Details { return Details{Creators: texts[Party](text)} },
		func(d *Dataset) string { return nameParts(d.Creators[0]) })
}

const (
	cited  = "cited with the family name first"
	unsure = "was read as"
	left   = "was left out"
)

func TestTypedNames(t *testing.T) {
	checkCreators(t, []typedCase{
		{"Example, Ana", "Example|Ana", ""},
		{" Example ,Ana\u200b ", "Example|Ana", ""},
		{"Ana Example", "Example|Ana", cited},
		{"ana example", "example|ana", cited},
		{"ANA EXAMPLE", "EXAMPLE|ANA", cited},
		{"Anne-Marie Example-Sample", "Example-Sample|Anne-Marie", cited},
		{"Seán O’Example", "O’Example|Seán", cited},
		{"Ana Maria Example", "Example|Ana Maria", unsure},
		{"Example, Ana Maria", "Example|Ana Maria", ""},
		{"Robert (Bob) Sample", "Sample|Robert (Bob)", unsure},
		{"Service, Robert", "Service|Robert", unsure},

		{"John A. Sample Jr.", "Sample|John A.|Jr.", cited},
		{"John A. Sample, Jr", "Sample|John A.|Jr", cited},
		{"Sample, John A., III", "Sample|John A.|III", ""},
		{"Sample, Jr., John", "Sample|John|Jr.", ""},
		{"Sample Jr., John", "Sample|John|Jr.", ""},
		{"Sample, John Sr.", "Sample|John|Sr.", ""},
		{"John Sample III", "Sample|John|III", cited},
		{"JOHN SAMPLE JR", "SAMPLE|JOHN|JR", cited},
		{"John Sample 3rd", "Sample|John|3rd", cited},
		{"João Exemplo Filho", "Exemplo Filho|João", unsure},

		{"Ana Example, PhD", "Example|Ana", left},
		{"Ana Example Ph.D.", "Example|Ana", left},
		{"Ana Example (PhD)", "Example|Ana", left},
		{"Ana Example MD", "Example|Ana", left},
		{"Ana Example M.D.", "Example|Ana", left},
		{"Prof. Dr. Ana Example, M.D., MPH", "Example|Ana", left},
		{"Example, Ana, MSc", "Example|Ana", left},
		{"Ana Example Ph. D.", "Example|Ana", left},
		{"Ana Example, MSW, LL.M., M.Ed., P.Eng., MFA", "Example|Ana", left},
		{"Dr. Ir. Pieter de Voorbeeld", "de Voorbeeld|Pieter", left},
		{"Mme Anne Exemple", "Exemple|Anne", left},
		{"Dr John Sample Jr., PhD", "Sample|John|Jr.", left},
		{"Ana Example <ana@example.org>", "Example|Ana", left},
		{"Prof.Dr. rer. nat. Ana Example", "Example|Ana", left},
		{"Ana Example, PhD Candidate", "Example|Ana", left},
		{"Ana Example https://example.org/ana", "Example|Ana", left},
		{"“Ana Example”", "Example|Ana", cited},
		{"Ana Example1,2*", "Example|Ana", cited},
		{"Example, Ana.", "Example|Ana", ""},
		{"Ana Senior", "Senior|Ana", cited},
		{"John Sample Junior", "Sample|John|Junior", cited},
		{"Ana Example (ed.)", "Example|Ana", left},
		{"Example, Ana, 1950-2020", "Example|Ana", left},

		{"Example, M.D.", "Example|M.D.", ""},
		{"Example, MA", "Example|MA", ""},
		{"Example, JR", "Example|JR", ""},
		{"A. B. Example", "Example|A. B.", cited},
		{"A.B. Example", "Example|A.B.", cited},
		{"A.B.Example", "Example|A.B.", cited},
		{"J.-P. Exemple", "Exemple|J.-P.", cited},
		{"J. Robert Sample", "Sample|J. Robert", unsure},
		{"DR Example", "Example|DR", cited},
		{"Example A.B.", "Example|A.B.", cited},
		{"Example AB", "Example|AB", unsure},
		{"van der Voorbeeld P", "van der Voorbeeld|P", unsure},
		{"EXEMPLE Jean", "EXEMPLE|Jean", unsure},
		{"Jean Marie DE LA EXEMPLE", "DE LA EXEMPLE|Jean Marie", cited},
		{"Wei LI", "LI|Wei", cited},
		{"Wei MA", "MA|Wei", cited},

		{"Eoin Ó Sampla", "Ó Sampla|Eoin", cited},
		{"Eoin O\u0301 Sampla", "O\u0301 Sampla|Eoin", cited},
		{"Eoin O. Sampla", "Sampla|Eoin O.", cited},
		{"Máire Ní Shampla", "Ní Shampla|Máire", cited},
		{"Máire Mac an Tsampla", "Mac an Tsampla|Máire", unsure},
		{"Pieter van der Voorbeeld", "van der Voorbeeld|Pieter", cited},
		{"Pieter van 't Voorbeeld", "van 't Voorbeeld|Pieter", cited},
		{"Pieter Van Voorbeeld", "Van Voorbeeld|Pieter", unsure},
		{"van der Voorbeeld, Pieter Jan", "van der Voorbeeld|Pieter Jan", ""},
		{"Voorbeeld, Pieter van der", "van der Voorbeeld|Pieter", ""},
		{"Ana de la Muestra", "de la Muestra|Ana", cited},
		{"Luca De Esempio", "De Esempio|Luca", cited},
		{"Ben Sample", "Sample|Ben", cited},
		{"Omar al-Mithal", "al-Mithal|Omar", cited},
		{"José Ejemplo y Muestra", "Ejemplo y Muestra|José", unsure},
		{"Ejemplo Muestra, José", "Ejemplo Muestra|José", unsure},
		{"{Ejemplo Muestra}, José Luis", "Ejemplo Muestra|José Luis", ""},
		{"José Luis {Ejemplo Muestra}", "Ejemplo Muestra|José Luis", ""},

		{"Contoh,", "Contoh", ""},
		{"Contoh", "{Contoh}", unsure},
		{"王小例", "王小例", cited},
		{"김예시", "김예시", cited},
		{"山田 例子", "山田|例子", cited},
		{"山田，例子", "山田|例子", ""},
		{"王小例（北京大学）", "王小例|||北京大学", cited},
		{"Xiaoli Wang (王小例)", "Wang|Xiaoli", left},
		{"Иван Примеров", "Примеров|Иван", cited},
		{"Примеров И.И.", "Примеров|И.И.", cited},
	})
}

func TestTypedORCIDs(t *testing.T) {
	const want = "Example|Ana|||0000-0002-1825-0097"
	var cases []typedCase
	for _, orcid := range []string{
		" 0000-0002-1825-0097", " ORCID: 0000-0002-1825-0097", " https://orcid.org/0000-0002-1825-0097/", " 0000000218250097",
		", orcid.org/0000-0002-1825-0097", " (ORCID iD: https://orcid.org/0000-0002-1825-0097)", " <http://www.orcid.org/0000-0002-1825-0097>",
		" [0000 0002 1825 0097]", "; orcid:0000–0002–1825–0097", " - ORCID 0000-0002-1825-0097.", " ORCID0000-0002-1825-0097",
		" https://orcid.org/0000-0002-1825-0097?lang=en",
	} {
		cases = append(cases, typedCase{"Example, Ana" + orcid, want, ""}, typedCase{"Ana Example" + orcid, want, cited})
	}
	checkCreators(t, append(cases, []typedCase{
		{"0000-0002-1825-0097 Example, Ana", want, ""},
		{"Example, Ana 0000-0002-1694-233x", "Example|Ana|||0000-0002-1694-233X", ""},
		{"Contoh 0000-0002-1825-0097", "Contoh||||0000-0002-1825-0097", ""},
		{"Example, Ana (Pond University, ORCID 0000-0002-1825-0097)", "Example|Ana||Pond University|0000-0002-1825-0097", ""},
		{"Ana Example 0000-0002-1825-0098", "", "check digit"},
		{"Ana Example 0000-0002-1825-009", "", "no whole ORCID"},
		{"Ana Example https://orcid.org/0000-0002-1825-00977", "", "no whole ORCID"},
		{"https://orcid.org/0000-0002-1825-0097", "", "no name"},
		{"Ana Example 0000-0002-1825-0097 Bo Sample 0000-0002-1694-233X", "", "repeat the flag"},
	}...))
}

func TestTypedAffiliationsAndOrganisations(t *testing.T) {
	checkCreators(t, []typedCase{
		{"Ana Example (Pond University)", "Example|Ana||Pond University", cited},
		{"Example, Ana [NOAA]", "Example|Ana||NOAA", ""},
		{"Example, Ana (Pond University; Lake Institute (LI))", "Example|Ana||Pond University+Lake Institute (LI)", ""},
		{"Ana Example (Dept. of Fish and Game, Juneau)", "Example|Ana||Dept. of Fish and Game, Juneau", cited},
		{"Ana Example (Leeds)", "Example|Ana||Leeds", unsure},
		{"Dee Roe, University of York", "Roe|Dee||University of York", unsure},
		{"Roe, Dee, University of California, Davis", "Roe|Dee||University of California, Davis", unsure},
		{"Dee Roe, PhD, Universität Wien", "Roe|Dee||Universität Wien", unsure},
		{"Dee Roe, NOAA", "Roe|Dee||NOAA", unsure},
		{"Dee Roe - Pond Lab", "Roe|Dee||Pond Lab", unsure},
		{"Owl Lab", "{Owl Lab}", ""},
		{"{Blue Planet}", "{Blue Planet}", ""},
		{"{Fish and Game, Alaska}", "{Fish and Game, Alaska}", ""},
		{"University of California, Davis", "{University of California, Davis}", ""},
		{"Pond Institute (PI)", "{Pond Institute (PI)}", ""},
		{"Acme Widgets, Inc.", "{Acme Widgets, Inc.}", ""},
		{"Department of Fish and Game", "{Department of Fish and Game}", ""},
		{"Pond Trust https://ror.org/04wxnsj81", "{Pond Trust}https://ror.org/04wxnsj81", ""},
		{"中国科学院", "{中国科学院}", ""},
		{"Ana Example: Pond Lab", "Example|Ana||Pond Lab", unsure},
		{"Ana Example of Pond University", "{Ana Example of Pond University}", unsure},
		{"Example, University of York", "{Example, University of York}", unsure},
		{"NOAA", "{NOAA}", unsure},
		{"Ana Garden", "{Ana Garden}", unsure},
		{"Data Service", "{Data Service}", ""},
		{"Ana Example and Pond Lab", "{Ana Example and Pond Lab}", unsure},
	})
}

func TestSeveralPeopleInOneFlagAreRefused(t *testing.T) {
	checkCreators(t, mapped([]string{
		"Ana Example, Bo Sample", "Ana Example and Bo Sample", "Ana Example; Bo Sample", "Ana Example & Bo Sample",
		"Example, Ana; Sample, Bo", "Example, A., Sample, B.", "A. Example, B. Sample", "Ana Example, B. Sample", "Example A, Sample B",
		"Ana Example, Bo Sample, Dee Roe", "Ana and Bo Example", "Ana Example / Bo Sample", "Ana Example et al.", "Ana Example\nBo Sample",
		"Ana Example (Pond Lab), Bo Sample (Lake Lab)", "Ana Example (Pond Lab) and Bo Sample", "Ana Example, Pond Lab; Bo Sample, Lake Lab",
		"Ana Example, Bo Sample, Pond University", "Ana Example, PhD, Bo Sample", "Ana Example, Bo Sample 0000-0002-1825-0097",
		"王小例、李小样", "王小例，李小样", "{Owl Lab} and {Pond Lab}", "Owl Lab; Pond Lab", "Ana Example | Bo Sample", "Ana Example y Bo Sample",
	}, func(text string) typedCase { return typedCase{text, "", "repeat the flag"} }))
}

func TestTypedLicences(t *testing.T) {
	page := func(id string) string { return id + " https://spdx.org/licenses/" + id + ".html" }
	cases := []typedCase{
		{"https://creativecommons.org/licenses/by-nc/4.0/deed.de", "CC-BY-NC-4.0 https://creativecommons.org/licenses/by-nc/4.0/deed.de", ""},
		{"https://example.org/l?x=100%", "https://example.org/l?x=100%25", ""},
		{"https://example.org/[a]%zz#b#c", "https://example.org/%5Ba%5D%25zz#b%23c", ""},
		{"https://creativecommons.org/licenses/by/5.0/", "https://creativecommons.org/licenses/by/5.0/", "of no licence on SPDX"},
		{"MIT OR Apache-2.0", page("Apache-2.0") + " " + page("MIT") + " MIT OR Apache-2.0", ""},
		{"Free under " + cc0 + ", but ask", "CC0-1.0 " + cc0 + " Free under " + cc0 + ", but ask", ""},
		{"none", "No licence has been stated.", ""},
	}
	for id, spellings := range map[string][]string{
		"CC-BY-4.0": {"CC BY 4.0", "cc-by-4.0", "CC-BY 4.0 International", "ccby4.0", "CC_BY_4.0", "CC‑BY‑4.0", "CC BY v4.0",
			"Creative Commons Attribution 4.0 International License", "Attribution 4.0 International (CC BY 4.0)", "creativecommons.org/licenses/by/4.0",
			"Licensed under CC BY 4.0", "Creative Commons Attribution 4.0 (CC-BY)"},
		"CC-BY-NC-SA-4.0": {"CC BY-NC-SA 4.0", "Creative Commons Attribution-NonCommercial-ShareAlike 4.0"},
		"CC0-1.0":         {"CC0", "cc-0", "CC Zero", "CC0 1.0 Universal", "CC0 1.0 Universal (CC0 1.0) Public Domain Dedication"},
		"ODbL-1.0":        {"ODbL", "Open Database License (ODbL) v1.0"},
		"Apache-2.0":      {"Apache 2.0", "Apache License, Version 2.0"},
		"MIT":             {"mit", "The MIT Licence"},
		"OGL-UK-3.0":      {"Open Government Licence v3.0"},
		"GPL-3.0":         {"GPL-3.0"},
	} {
		for _, text := range spellings {
			cases = append(cases, typedCase{text, page(id), ""})
		}
	}
	for text, nearest := range map[string]string{
		"CC-BY-4": "CC-BY-4.0", "CC BY": "CC-BY-4.0", "CC-BY-5.0": "CC-BY-4.0", "Creative Commons": "CC-BY-4.0", "CC BY-NC": "CC-BY-NC-4.0",
		"CC-BY-SA-NC-4.0": "CC-BY-NC-SA-4.0", "CC-BY-3": "CC-BY-3.0", "CCO": "CC0-1.0", "Apache": "Apache-2.0", "GPLv3": "GPL-3.0-only",
		"BSD-3": "BSD-3-Clause", "GNU GPL v3": "GPL-3.0-only", "BSD": "BSD-3-Clause", "Apahce-2.0": "Apache-2.0", "Creative Comons Attribution 4.0": "CC-BY-4.0", "CC-BY-4,0": "CC-BY-4.0",
	} {
		cases = append(cases, typedCase{text, "", "the nearest is " + nearest + " "})
	}
	for _, words := range []string{"All rights reserved", "Public domain", "Proprietary", "Other", "Open", "CC BY 4.0 (except the photographs)"} {
		cases = append(cases, typedCase{words, words, "kept as words"})
	}
	checkTyped(t, cases, func(text string) Details { return Details{License: text} }, func(d *Dataset) string {
		return spaced(append(mapped(d.Licenses, func(l License) string { return l.ID + " " + l.URL }), d.Rights)...)
	})
}

func TestTypedPeriods(t *testing.T) {
	checkTyped(t, []typedCase{
		{"2019|2021", "2019/2021", ""},
		{"2019|", "2019/..", "2019 onwards"},
		{"|2021", "../2021", "until 2021"},
		{"2019|present", "2019/..", ""},
		{"2019|Ongoing", "2019/..", ""},
		{"2021-03|2021-03", "2021-03", ""},
		{"March 2021|Sept. 2021", "2021-03/2021-09", ""},
		{"3/2021|2021/4", "2021-03/2021-04", ""},
		{"2021年3月|2021-Dec", "2021-03/2021-12", ""},
		{"2021-06-15|2021", "2021-06-15/2021", ""},
		{"2020-02|2020-02-29", "2020-02/2020-02-29", ""},
		{"1st March 2021|March 2nd, 2021", "2021-03-01/2021-03-02", ""},
		{"15/06/2020|6/16/2020", "2020-06-15/2020-06-16", ""},
		{"20200615|Tuesday, 16 June 2020", "2020-06-15/2020-06-16", ""},
		{"03.04.2020|2020-06-16T10:00:00Z", "2020-04-03/2020-06-16", "the day 2020-04-03"},
		{"03/04/2020|2021", "", "may be 2020-04-03 or 2020-03-04"},
		{"2019-2021|", "", "is a period"},
		{"2021-02-30|", "", "is not a year"},
		{"Spring 2021|", "", "is not a year"},
		{"15/06/20|", "", "is not a year"},
		{"201|", "", "is not a year"},
		{"2019|today", "", "is not a year"},
		{"present|2021", "", "no beginning"},
		{"|present", "", "give --from"},
		{"2021-04|2021-03-31", "", "before it begins"},
	}, func(text string) Details {
		from, to, _ := strings.Cut(text, "|")
		return Details{From: from, To: to}
	}, func(d *Dataset) string { return d.Span().String() })
}

func TestTypedBoxes(t *testing.T) {
	const read, refused = "latitude 60 to 61, longitude 10 to 11", "must be degrees"
	cases := []typedCase{
		{"60,10,61,11", "60 10 61 11", ""},
		{"−61 −11 −60 −10", "-61 -11 -60 -10", "latitude -61 to -60"},
		{"60S 11W 61S 10W", "-61 -11 -60 -10", "latitude -61 to -60"},
		{"60,5 10,5 61,5 11,5", "60.5 10.5 61.5 11.5", "latitude 60.5 to 61.5"},
		{"60.5, 10.5", "60.5 10.5 60.5 10.5", "latitude 60.5 to 60.5"},
		{"60,170,61,-170", "60 170 61 -170", "crosses the 180th"},
		{"61,10,60,11", "", refused}, {"60,10,61", "", refused}, {"120,10,121,11", "", refused}, {"60°30'N 10°E", "", refused},
		{"NaN,1,2,3", "", refused}, {"()", "", refused},
	}
	for _, text := range []string{
		"60 10 61 11", "60;10;61;11", "[60, 10, 61, 11]", "(60,10) (61,11)", "60,10 61,11", "60°N, 10°E, 61°N, 11°E", "10E 11E 60N 61N",
		"north=61; south=60; east=11; west=10",
	} {
		cases = append(cases, typedCase{text, "60 10 61 11", read})
	}
	checkTyped(t, cases, func(text string) Details { return Details{Box: text} }, func(d *Dataset) string { return factsOf(d)["places"] })
}

func TestTypedFundersAndWorks(t *testing.T) {
	checkTyped(t, []typedCase{
		{"Pond Trust", "Pond Trust", ""},
		{"Pond Trust; PT998877", "Pond Trust|PT998877", ""},
		{"Pond Trust; grant no. 99/8877; Ponds; and lakes", "Pond Trust|99/8877|Ponds; and lakes", ""},
		{"Pond Trust;; Ponds", "Pond Trust||Ponds", ""},
		{"Pond Trust (https://ror.org/04wxnsj81); 12; Ponds https://example.org/12", "Pond Trust|12|Ponds|https://ror.org/04wxnsj81|https://example.org/12", ""},
		{"Pond Trust 10.13039/100000001", "Pond Trust|||https://doi.org/10.13039/100000001", ""},
		{"Pond Trust: PT998877", "Pond Trust|PT998877", unsure},
		{"Pond Trust:PT998877", "Pond Trust|PT998877", unsure},
		{"Pond Trust (grant PT998877)", "Pond Trust|PT998877", unsure},
		{"Pond Trust, award no. PT-998877", "Pond Trust|PT-998877", unsure},
		{"Horizon 2020", "Horizon 2020", unsure},
		{"; PT998877", "", "needs the funder's name"},
	}, func(text string) Details { return Details{Creators: texts[Party]("{A}"), Funding: texts[Award](text)} }, func(d *Dataset) string {
		a := d.Funding[0]
		return strings.TrimRight(strings.Join([]string{a.Funder, a.Number, a.Title, a.FunderID, a.URL}, "|"), "|")
	})
	checkTyped(t, []typedCase{
		{"IsSupplementTo 10.5072/article", "IsSupplementTo DOI 10.5072/article", ""},
		{"is-cited-by:doi:10.5072/a#b; Ponds; a study", "IsCitedBy DOI 10.5072/a#b Ponds; a study", ""},
		{"supplement to https://dx.doi.org/10.5072/a%3Cb%3E", "IsSupplementTo DOI 10.5072/a<b>", ""},
		{"IsDerivedFrom=https://example.org/a?b=c", "IsDerivedFrom URL https://example.org/a?b=c", ""},
		{"Cites arXiv:2101.00001v2", "Cites arXiv 2101.00001v2", ""},
		{"IsPartOf ISBN 978-3-16-148410-0", "IsPartOf ISBN 978-3-16-148410-0", ""},
		{"References PMID: 12345", "References PMID 12345", ""},
		{"HasPart hdl:20.500/abc", "HasPart Handle 20.500/abc", ""},
		{"https://doi.org/10.5072/article", "References DOI 10.5072/article", "names no relation"},
		{"Cites https://doi.org/10.5072/a.", "Cites DOI 10.5072/a", unsure},
		{"Cites 10.5072/a(1),", "Cites DOI 10.5072/a(1)", unsure},
		{"Cites https://doi.org/10.5072/a%2E", "Cites DOI 10.5072/a.", ""},
		{"Cites https://doi.org/10.5072/a?via=ihub", "Cites DOI 10.5072/a", ""},
		{"IsSuplementTo 10.5072/article", "", "the nearest is IsSupplementTo"},
		{"IsSupplementTo our paper", "", "has no identifier"},
	}, func(text string) Details { return Details{Related: texts[RelatedWork](text)} }, func(d *Dataset) string {
		w := d.Related[0]
		return spaced(w.Relation, w.Kind, w.Identifier, w.Title)
	})
}

func TestDetailsInJSONMayHaveParts(t *testing.T) {
	checkTyped(t, []typedCase{
		{`{"creators": ["Owl Lab", {"name": "Blue Planet"}, {"given": "José Luis", "family": "Ejemplo Muestra", "suffix": "Jr.",
			"orcid": "0000-0002-1825-0097", "affiliations": [{"name": "Pond"}]}], "funding": [{"funder": "A; B", "number": "1"}],
			"related": [{"relation": "Cites", "identifier": "doi:10.5072/a"}]}`,
			"Owl Lab; Blue Planet; Ejemplo Muestra, José Luis, Jr. (Pond) https://orcid.org/0000-0002-1825-0097 A; B, award 1 Cites: DOI 10.5072/a", ""},
		{`{"creators": [{"family": "Example", "orcid": "0000-0002-1825-0098"}]}`, "", "check digit"},
		{`{"creators": [{}]}`, "", "needs a person's family name"},
	}, func(text string) (d Details) {
		if err := json.Unmarshal([]byte(text), &d); err != nil {
			t.Error(err)
		}
		return d
	}, func(d *Dataset) string {
		return spaced(factsOf(d)["cited"], factsOf(d)["funding"], factsOf(d)["related"])
	})
	if err := json.Unmarshal([]byte(`{"creators": [{"surname": "Example"}]}`), new(Details)); err == nil {
		t.Error("a misspelt field was taken")
	}
}
