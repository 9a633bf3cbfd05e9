package scimeta

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/internal/text/prose"
	"github.com/cairn-federation/cairn/internal/text/spdx"
)

// TestMain seeds the property tests. -rapid.seed=0 draws new cases.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // which rapid has defined
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

func oneOf(t *rapid.T, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }

func matching(t *rapid.T, pattern string) string {
	return rapid.StringMatching(pattern).Draw(t, pattern)
}

func drawORCID(t *rapid.T) string {
	digits := "0000" + matching(t, `000[1-3][0-9]{7}`)
	for _, check := range "0123456789X" {
		if address := orcidURL(digits + string(check)); address != "" {
			return address
		}
	}
	return ""
}

// drawPerson returns a person, and one of the ways to type that person. The q keeps names from being words.
func drawPerson(t *rapid.T) (p Party, text string) {
	const name = `[A-ZÅÉŁ]q[a-zäéñø]{1,6}`
	given := matching(t, name+`(-`+name+`)?( [A-Z]\.){0,2}|[A-Z]\.( ?[A-Z]\.)?`)
	family := oneOf(t, "", "", "van der ", "de la ", "von ", "Ó ", "O'", "al-") + matching(t, name+`(-`+name+`)?`)
	p = person(given, family, oneOf(t, "", "", "Jr.", "III"))
	text = oneOf(t, "", "Dr. ") + p.Name
	if rapid.Bool().Draw(t, "inverted") {
		text = p.FamilyFirst()
	}
	text += oneOf(t, "", ", PhD")
	if name := oneOf(t, "", "Pond University", "Dept. of Fish & Game, Juneau", "Université d'Étang (UE)"); name != "" {
		p, text = p.belongingTo(Affiliation{Name: name}), text+" ("+name+")"
	}
	if rapid.Bool().Draw(t, "has an ORCID") {
		p.ORCID = drawORCID(t)
		number := filepath.Base(p.ORCID)
		text += oneOf(t, " "+p.ORCID, " "+p.ORCID+"/", ", ORCID: "+number, " ("+strings.ReplaceAll(number, "-", "")+")")
	}
	return p, text
}

func TestANameSurvivesFlagsEMLAndTheReader(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, text := drawPerson(t)
		for _, text := range []string{text, want.String()} {
			d, _, said := written(Details{Creators: texts[Party](text)})
			if d == nil || !reflect.DeepEqual(d.Creators, []Party{want}) {
				t.Fatalf("%q gives %+v, and says %s", text, d, said)
			}
			if again, err := read(string(d.jsonLD())); err != nil || !reflect.DeepEqual(again.Creators, d.Creators) {
				t.Fatalf("%q gives %+v through JSON-LD: %v", text, again, err)
			}
		}
	})
}

// drawDate returns a date in ISO 8601, a way to type it, and its first instant and that of the next.
func drawDate(t *rapid.T, from, to int) (date, text string, first, next time.Time) {
	first = time.Date(rapid.IntRange(from, to).Draw(t, "year"), 1, rapid.IntRange(1, 365).Draw(t, "day"), 0, 0, 0, 0, time.UTC)
	switch oneOf(t, year, month, day) {
	case year:
		first = first.AddDate(0, 0, 1-first.YearDay())
		return first.Format(year), first.Format(year), first, first.AddDate(1, 0, 0)
	case month:
		first = first.AddDate(0, 0, 1-first.Day())
		return first.Format(month), first.Format(oneOf(t, month, "January 2006", "Jan 2006", "1/2006")), first, first.AddDate(0, 1, 0)
	}
	return first.Format(day), first.Format(oneOf(t, day, "2 January 2006", "Jan 2, 2006", "2006/1/2")), first, first.Add(time.Millisecond)
}

func TestAPeriodSurvivesFlagsEMLAndTheReader(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const layout = "2006-01-02T15:04:05.000Z"
		begin, from, first, _ := drawDate(t, 1000, 1999)
		end, to, _, next := drawDate(t, 2000, 2999)
		indexed := first.Format(layout) + next.Add(-time.Millisecond).Format(layout)
		switch oneOf(t, "closed", "closed", "no begin", "no end") {
		case "no begin":
			begin, from, indexed = unbounded, "", indexed[len(layout):]
		case "no end":
			end, to, indexed = unbounded, oneOf(t, "", "present"), indexed[:len(layout)]
		}
		d, document, said := written(Details{From: from, To: to})
		if d == nil || !reflect.DeepEqual(d.Periods, []Period{{begin, end}}) {
			t.Fatalf("%q to %q gives %+v, and says %s", from, to, d, said)
		}
		if f, _ := readFields(string(document)); strings.Join(append(f["beginDate"], f["endDate"]...), "") != indexed {
			t.Fatalf("%q to %q is indexed as %s to %s", from, to, f["beginDate"], f["endDate"])
		}
	})
}

func TestEveryLicenceSurvivesFlagsEMLAndTheReader(t *testing.T) {
	for _, want := range spdx.All() {
		for _, text := range []string{want.ID, strings.ToLower(want.ID), want.URL} {
			if d, _, said := written(Details{License: text}); d == nil || !reflect.DeepEqual(d.Licenses, []License{want}) || d.Rights+said != "" {
				t.Errorf("%q gives %+v, and says %s", text, d, said)
			}
		}
		if got, _ := spdx.Find(want.Name); got.Name != want.Name {
			t.Errorf("%q is taken for %q", want.Name, got.Name)
		}
	}
}

const richAbstract = "Counted at dusk, as [the protocol](https://example.org/p?a=1&b=2) says.\n\n## Sites\n\n" +
	"- north <wood>\n- south, at ftp://example.org/south\n  1. edge\n  2. heart\n\n2019. A good year."

func drawDetails(t *rapid.T) Details {
	text := func() string { return matching(t, `[a-z]([a-zé <>&"'%#\]\x01\x{FFFE}]|\]\]>){0,8}`) }
	address := func() string {
		return matching(t, `https://[a-zé]{1,5}\.org(:80)?(/([a-f0-9é%#?&=\[\]<>|{}^:@']|%2){0,10})?`)
	}
	maybe := func(text string) string { return oneOf(t, "", text, text) }
	_, creator := drawPerson(t)
	_, from, _, _ := drawDate(t, 1000, 1999)
	_, to, _, _ := drawDate(t, 2000, 2999)
	var lines []string
	for range rapid.IntRange(0, 8).Draw(t, "lines") {
		lines = append(lines, oneOf(t, "", "\n", "- ", "  - ", "1. ", "2. ", "# ")+oneOf(t, text(), address(), "["+text()+"]("+address()+")"))
	}
	return Details{
		Title: text(), Abstract: strings.Join(lines, "\n"), Publisher: maybe(text()), Keywords: []string{text(), ""},
		Creators: texts[Party](creator, "{"+text()+"} https://ror.org/04wxnsj81"),
		License:  oneOf(t, "", "CC0", "MIT OR Apache-2.0", address(), "You may "+text()),
		Version:  maybe(text()), Published: maybe(to), From: maybe(from), To: maybe(to), Box: maybe("-0.00000001 170 61 -170"),
		Funding: texts[Award](oneOf(t, None, text(), text()+"; 12; "+text()+" "+address())),
		Related: texts[RelatedWork](oneOf(t, None, oneOf(t, Relations...)+" "+oneOf(t, address(), "10.5072/"+matching(t, `[a-z<>#%\[]{1,5}b`), "urn:a:b"))),
	}
}

func validate(t *testing.T, schema string, documents [][]byte) {
	t.Helper()
	schemas, dir := filepath.Dir(testenv.Shared(t, "../publishing/schemas/catalog.xml")), t.TempDir()
	command := exec.Command(testenv.Program(t, "xmllint"), "--nonet", "--noout", "--schema", filepath.Join(schemas, schema))
	command.Env = append(os.Environ(), "XML_CATALOG_FILES="+filepath.Join(schemas, "catalog.xml"))
	for i, document := range documents {
		name := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		if err := os.WriteFile(name, document, 0o600); err != nil {
			t.Fatal(err)
		}
		command.Args = append(command.Args, name)
	}
	output, err := command.CombinedOutput()
	for line := range strings.Lines(string(output)) {
		if err != nil && !strings.HasSuffix(line, " validates\n") {
			t.Error(line)
		}
	}
	if valid := strings.Count(string(output), " validates\n"); valid != len(documents) {
		t.Errorf("%d of %d documents are valid", valid, len(documents))
	}
}

func TestWhatIsWrittenIsValidAndCanBeChangedAgain(t *testing.T) {
	var eml, dublinCore [][]byte
	rapid.Check(t, func(t *rapid.T) {
		d, document, said := written(drawDetails(t))
		if d == nil {
			t.Fatal(said)
		}
		outline, isWhole := OutlineOf(document)
		if same, _, err := outline.With(Details{}); !isWhole || err != nil || string(same.EML("p")) != string(document) {
			t.Fatalf("this is not known for an outline (%v):\n%s", err, document)
		}
		eml, dublinCore = append(eml, document), append(dublinCore, d.DublinCore())
	})
	validate(t, "eml-2.2.0/eml.xsd", eml)
	validate(t, "oai/oai_dc.xsd", dublinCore)
}

func TestAnAbstractKeepsItsParagraphsListsAndLinks(t *testing.T) {
	d, _, _ := written(Details{Abstract: richAbstract})
	if len(d.Abstract) != 4 || d.Abstract.String() != richAbstract || !reflect.DeepEqual(d.Abstract, prose.FromPlain(richAbstract)) {
		t.Errorf("got %q", d.Abstract)
	}
	for name, view := range map[string][]byte{"JSON-LD": d.jsonLD(), "Dublin Core": d.DublinCore()} {
		expect(t, name, string(view), facts{"abstract": richAbstract})
	}
}

func TestAnEditChangesOnlyWhatItNames(t *testing.T) {
	outline, _, _ := Outline{}.With(Details{
		Title: "t", Creators: texts[Party]("Example, Ana"), Funding: texts[Award]("Pond Trust; 1"), Related: texts[RelatedWork]("Cites 10.5072/a"),
		Version: "4.2", Published: "15 June 2020", License: "CC0", From: "2019-03", To: "2020-02", Box: "1,2,3,4",
	})
	for _, step := range []struct {
		Details
		want facts
	}{
		{Details{Title: "u", To: "present", Box: "5,6,7,8"}, facts{"span": "2019-03/..", "places": "5 6 7 8", "version": "4.2", "published": "2020-06-15",
			"funding": "Pond Trust, award 1", "related": "Cites: DOI 10.5072/a", "spdx": "CC0-1.0"}},
		{Details{License: "MIT", Place: "Pond"}, facts{"spdx": "MIT", "rights": "", "places": "Pond 5 6 7 8"}},
		{Details{Version: None, Published: None, License: None, From: None, Box: None, Funding: texts[Award](None), Related: texts[RelatedWork](None)},
			facts{"version": "", "published": "", "spdx": "", "span": "", "places": "", "funding": "", "related": "", "cited": "Example, Ana"}},
	} {
		stored, isWhole := OutlineOf(outline.EML("p"))
		var err error
		if outline, _, err = stored.With(step.Details); err != nil || !isWhole {
			t.Fatal(err, isWhole)
		}
		expect(t, fmt.Sprint(step.Details), string(outline.EML("p")), step.want)
	}
}

// testdata/outline-1942f9c.xml is what that release wrote from all its flags.
func TestAnOutlineOfTheLastReleaseCanStillBeChanged(t *testing.T) {
	document, err := os.ReadFile("testdata/outline-1942f9c.xml")
	if _, isWhole := OutlineOf(document); err != nil || !isWhole {
		t.Error("it is not known for an outline", err)
	}
	expect(t, "the outline", string(document), facts{"spdx": "CC-BY-4.0", "rights": "", "creators": ana + "; Organization Owl Lab"})
}

func TestFlagsThatSayNothingNewLeaveAnOutlineOfTheLastReleaseAsItIs(t *testing.T) {
	stored, err := os.ReadFile("testdata/outline-1942f9c.xml")
	if err != nil {
		t.Fatal(err)
	}
	withAddress := func(address string) *strings.Replacer {
		return strings.NewReplacer("https://spdx.org/licenses/CC-BY-4.0.html", address, "CC-BY-4.0", address)
	}
	const known, invalid = "https://creativecommons.org/licenses/by/4.0/", "https://example.org/l?x=100%"
	for _, c := range []struct {
		Details
		earlier *strings.Replacer
		stays   bool
	}{
		{Details{License: "CC-BY-4.0"}, strings.NewReplacer(), true},
		{Details{License: known}, withAddress(known), true},
		{Details{Abstract: "One & <two>.\n\nSee " + known}, strings.NewReplacer("Three&#39;s.", "See "+known), true},
		{Details{License: "CC0-1.0"}, strings.NewReplacer(), false},
		{Details{License: invalid}, withAddress(invalid), false},
		{Details{Abstract: "One & <two>.\n\n[Three's.](" + known + ")"}, strings.NewReplacer(), false},
	} {
		document := c.earlier.Replace(string(stored))
		outline, _ := OutlineOf([]byte(document))
		outline, _, err := outline.With(c.Details)
		if stays := string(outline.EML("owls")) == document; err != nil || stays != c.stays {
			t.Errorf("%q leaves the document as it is: %v, %v", c.License+c.Abstract, stays, err)
		}
	}
}

func TestNoneTakesAwayTheAbstractTheKeywordsAndThePublisher(t *testing.T) {
	outline, _, _ := Outline{}.With(Details{Title: "t", Abstract: "a", Keywords: []string{"k"}, Publisher: "p"})
	outline, _, err := outline.With(Details{Abstract: None, Keywords: []string{None}, Publisher: None})
	if err != nil || !reflect.DeepEqual(outline, Outline{Title: "t"}) {
		t.Errorf("this is left: %s, %v", outline.EML("p"), err)
	}
}
