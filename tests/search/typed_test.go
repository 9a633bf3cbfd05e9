package search

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
	"github.com/cairn-federation/cairn/tests/solr"
)

// checkCommand compares what cairn search finds, by series, path or PID. Bars part its arguments.
func checkCommand(f *Fed, cases map[string]string) {
	for args, want := range cases {
		var hits []struct{ ID, SeriesID, DatasetPath string }
		Must(f.T, json.Unmarshal([]byte(f.Cairn(0, append([]string{"search", "--json"}, strings.Split(args, "|")...)...)), &hits))
		var found []string
		for _, hit := range hits {
			found = append(found, cmp.Or(hit.SeriesID, hit.DatasetPath, hit.ID))
		}
		slices.Sort(found)
		Equal(f.T, args, strings.Join(found, " "), want)
	}
}

func TestSearchesAsPeopleTypeThem(t *testing.T) {
	const lake, orcid = "doi:10.5072/Lake-1", "0000-0002-1825-0097"
	f := Start(t, Options{CNs: 1, MNs: 1})
	for pid, d := range map[string]solr.Dataset{
		"fr":  {Title: "Température du Cafe\u0301 de l’étang", Creators: []solr.Creator{{Given: "Sébastien", Surname: "Müller"}, {Given: "J.R.", Surname: "O’Example"}}},
		"de":  {Title: "Straße nach Łódź und Tromsø, ﬁeld ＣＯ₂", Creators: []solr.Creator{{Given: "Pieter", Surname: "Sample"}, {Given: "Ana", Surname: "van der Voorbeeld"}}},
		"ko":  {Title: "한강의 수질 자료", Creators: []solr.Creator{{Given: "明", Surname: "李"}}},
		"ko2": {Title: "대한 강수 자료"},
		"th":  {Title: "ข้อมูลคุณภาพน้ำแม่น้ำโขง"},
		"cjk": {Title: "长江水质监测 東京湾のデータ ທະເລສາບ ទន្លេមេគង្គ ဧရာဝတီမြစ်"},
	} {
		d.ID = pid
		f.Store(f.MNs[0], pid, d.EML(), Public, Science)
	}
	owner := f.User(f.Alice)
	owner.Lay("lake", Folder{"site-7/heron-03.csv": "1", "Données/Météo.TXT": "2"})
	owner.Lay("loose", Folder{"north-shore/a.csv": "3"})
	owner.Prints("put", "loose", "--series", "s")
	owner.Prints("dataset", "publish", "lake", "--id", lake, "--title", "Tawny long-term counts", "--keyword", "hydrology",
		"--creator", "Pieter van der Voorbeeld "+orcid, "--from", "2019", "--to", "2021")
	f.ComesToFind(f.Alice, f.CNs[0], "title:* -seriesId:*", "cjk de fr ko ko2 th")
	Eventually(t, "the dataset", func() error { return Expect(f.Search(f.Alice, f.CNs[0], "title:tawny").Response.NumFound, 1) })

	checkCommand(f, map[string]string{
		"Sebastien|temperature|Muller": "fr", "Café|etang": "fr", "tempé*": "fr", "strasse|lodz|tromso|field|co2": "de",
		"한강": "ko", "수질 자료": "ko", "한강*": "ko", "คุณภาพน้ำ": "th", "คุณภาพดิน": "", "水质|データ|ສາບ|មេគង្គ|မြစ်": "cjk", "质水": "",
		"--creator|O'Example": "fr", "--creator|O`Example, J. R.": "fr", "--creator|Muller, S.; O'Example": "fr", "--creator|Muller, T.": "",
		"--creator|van der Voorbeeld, Pieter": lake, "van der Voorbeeld, Pieter": lake, "--creator|李明": "ko",
		"--creator|" + orcid: lake, "--creator|https://orcid.org/" + orcid + "/": lake, "ORCID:0000000218250097": lake,
		"--creator|Dr. Sébastien Müller": "fr", "--creator|O'Example JR": "fr", "--creator|Müller, Sébastien (Pond University)": "fr",
		"--from|2021-06-01": lake, "--from|2022": "", "--to|2019-01": lake,
		"taw*": lake, "hydrology*": lake, "long-te*": lake, "https://doi.org/10.5072/LAKE-1.": lake, "DOI:|10.5072/lake-1": lake,
		"HERON-03": "site-7/heron-03.csv", `.\site-7\heron-0?.csv`: "site-7/heron-03.csv", "donnees/meteo": "Données/Météo.TXT",
		"north-shore/": "s/north-shore/a.csv",
	})
	for q, want := range map[string]string{
		"Muller": "fr", "title:cafe": "fr", "title:TEMPÉRA*": "fr", `originText:"o'example"`: "fr", "title:한강": "ko", "*คุณภาพ*": "th",
		`origin:"Sébastien Müller"`: "fr", `origin:"Sebastien Muller"`: "", "origin:*Muller": "",
		`{!words}the “nach lodz” stra*`: "de", `{!words}" ( \ title: {!join}`: "", "{!words}": "", "{!creator};": "",
	} {
		f.Finds("", f.CNs[0], q, want)
	}
	Has(t, "the document's text", strings.Join(f.Search("", f.CNs[0], "id:fr").Values("origin"), ";"), "Sébastien Müller")
	f.Finds("", f.CNs[0], "{!words}10.5072/lake-1", "")
}
