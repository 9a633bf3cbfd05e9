package copies

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func reportOf(f *Fed, flags ...string) (report api.FederationReport) {
	f.T.Helper()
	Must(f.T, json.Unmarshal([]byte(f.Cairn(0, append([]string{"report", "--json"}, flags...)...)), &report))
	return report
}

// comesToReport waits until some part of the report reads as wanted.
func comesToReport(f *Fed, want string, part func(api.FederationReport) string) {
	f.T.Helper()
	Eventually(f.T, "the report", func() error {
		report, err := GetJSON[api.FederationReport](f, f.Admin, "/cluster/report")
		if err != nil {
			return err
		}
		return Expect(part(report), want)
	})
}

// objectsIn gives each row's name, datasets and objects, in the order of the names.
func objectsIn(rows []api.Holding) string {
	var parts []string
	for _, row := range rows {
		if row.Objects > 0 {
			parts = append(parts, fmt.Sprintf("%s:%d/%d", row.Name, row.Datasets, row.Objects))
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

func safetyIn(r api.FederationReport) string {
	return objectsIn(r.Safety) + " | copies " + objectsIn(r.Copies) + " | zones " + objectsIn(r.Zones)
}

func damageIn(r api.FederationReport) string {
	var parts []string
	for _, d := range r.Damage {
		parts = append(parts, strings.TrimSpace(fmt.Sprint(d.Identifier, " ", d.Node, " ", d.Outcome, " ", d.RepairedOn)))
	}
	slices.Sort(parts)
	return strings.Join(parts, "; ")
}

func TestTheReportSumsUpHoldingsAndUse(t *testing.T) {
	zones := map[string]string{"mn1": "north", "mn2": "south"}
	f := Start(t, Options{CNs: 1, MNs: 3, Prepare: func(n *Node) {
		n.MN = func(cfg *node.MNConfig) { cfg.Member.Zone = zones[n.Name] }
	}})
	alice, flags := f.User(f.Alice), []string{"--public", "--funder", "=Owl Trust; 1", "--funder", "=Owl Trust; 2", "--funder", "NSF"}
	alice.Publish(Folder{"a.csv": "1", "b.csv": "22"}, flags...)
	d := alice.Publish(Folder{"a.csv": "1", "b.csv": "333"}, flags...)
	f.Create("loose", OwnedBy(Bob), Replicas(0))
	f.Create("garbled", OwnedBy(Bob), Science)
	f.Create("deleted")
	f.Ok(f.Admin, f.CNs[0], "DELETE object/deleted")
	f.Healthy(9)
	f.Call("", f.MNs[0], "GET object/"+Esc(PIDOf(d, "a.csv")), "User-Agent:", BrowserAgent)
	comesToReport(f, "1 1", func(r api.FederationReport) string {
		return fmt.Sprint(r.Activity.Downloads, r.Activity.UniqueDownloads)
	})

	r := reportOf(f)
	Equal(t, "owners", objectsIn(r.Owners), Alice+":1/7 "+Bob+":1/2")
	Equal(t, "funders", objectsIn(r.Funders), "(unknown):1/1 =Owl Trust:1/7 NSF:1/7")
	Has(t, "formats", objectsIn(r.Formats), "text/csv:0/3")
	Equal(t, "safety", safetyIn(r), "enough copies:0/9 | copies 1:0/1 3:0/8 | zones 1:0/1 2:0/8")
	Equal(t, "the first node's bytes", r.Nodes[0].Bytes, r.Total.Bytes)
	Equal(t, "the second node's bytes", r.Nodes[1].Bytes, r.Total.Bytes-int64(len(ContentOf("loose"))))
	Equal(t, "deposits", r.Activity.Deposits, r.Total)

	for _, period := range [][]string{{"--to", "2020-01-01"}, {"--from", time.Now().AddDate(0, 2, 0).Format(time.DateOnly)}} {
		quiet := reportOf(f, period...)
		Equal(t, "activity in another period", quiet.Activity, api.Activity{})
		Equal(t, "holdings in another period", quiet.Total, r.Total)
	}
	Has(t, "a backward period", f.Cairn(2, "report", "--from", "2030-01-01", "--to", "2029-01-01"), "must end after")
	Has(t, "a period that has yet to begin", f.Cairn(0, "report", "--from", "2131-01-01"), "no end")
	Has(t, "a bad time", f.Cairn(2, "report", "--from", "spring"), "--from")
	Has(t, "the text", f.Cairn(0, "report"), "Datasets by funder")

	sheet, isMarked := strings.CutPrefix(f.Cairn(0, "report", "--csv"), "\uFEFF")
	Equal(t, "the CSV tells a spreadsheet that it is UTF-8", isMarked, true)
	records, err := csv.NewReader(strings.NewReader(sheet)).ReadAll()
	Must(t, err)
	name, objects := slices.Index(records[0], "name"), slices.Index(records[0], "objects")
	Equal(t, "the CSV has the funder as text", slices.ContainsFunc(records, func(row []string) bool {
		return row[0] == "funder" && row[name] == "'=Owl Trust" && row[objects] == "7"
	}), true)

	f.Configure(map[string]string{"node-down-after": "1s"})
	f.MNs[1].Kill()
	comesToReport(f, "enough copies:0/1 too few copies:0/8 | copies 1:0/1 2:0/8 | zones 1:0/9", safetyIn)
}

func TestTheRecordOfDamageOutlastsTheEvents(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("mended", Replicas(1))
	f.Create("alone", Replicas(0))
	f.Healthy(2)
	Flip(t, BlobPath(f.MNs[1], "mended"))
	Flip(t, BlobPath(f.MNs[0], "alone"))
	f.Cairn(7, "audit", "mended", "alone")
	const mended = "mended urn:node:mn2 repaired urn:node:mn2"
	comesToReport(f, "alone urn:node:mn1 unrepaired; "+mended, damageIn)

	r := reportOf(f)
	first, second := r.Nodes[0], r.Nodes[1]
	Equal(t, "damaged, repaired and open on each node",
		fmt.Sprint(first.Damaged, first.Repaired, first.Unrepaired, second.Damaged, second.Repaired, second.Unrepaired), "1 0 1 1 1 0")
	Equal(t, "good audits are counted", first.Audits.Good > 0, true)
	Equal(t, "safety", objectsIn(r.Safety), "enough copies:0/1 lost:0/1")
	earlier := reportOf(f, "--to", "2020-01-01")
	Equal(t, "damage in an earlier period", damageIn(earlier), "")
	Equal(t, "what is open, in any period", earlier.Nodes[0].Unrepaired, 1)
	Equal(t, "audits in an earlier period", earlier.Nodes[0].Audits, api.Audits{})

	f.Ok(f.Admin, f.CNs[0], "DELETE object/alone")
	f.Configure(map[string]string{"event-retention": "1s"})
	Eventually(t, "the events to expire", func() error { return Contains(f.Ok(f.Admin, f.CNs[0], "GET log").Body, `total="0"`) })
	f.WhileStopped(f.CNs[0], func() error { return nil })
	Equal(t, "the record", damageIn(reportOf(f)), "alone urn:node:mn1 deleted; "+mended)
}

func TestALostDiskIsDamageUntilItIsRefilled(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("doc", Replicas(1))
	f.Healthy(1)
	emptied := f.MNs[1]
	emptied.Wipe().Start()
	comesToReport(f, "doc urn:node:mn2 repaired urn:node:mn2", damageIn)
	Equal(t, "the damage that is still open", reportOf(f).Nodes[1].Unrepaired, 0)
}
