package main

import (
	"cmp"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/sheet"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// cellStyle is how a report's sizes are written, and what their columns are called.
type cellStyle struct {
	sizeColumn string
	size       func(int64) string
}

var (
	readableCells = cellStyle{"size", size}
	exactCells    = cellStyle{"bytes", digits}
)

func digits(n int64) string { return strconv.FormatInt(n, 10) }

func timeOrBlank(at dataone.Time) string {
	if at == 0 {
		return ""
	}
	return when(at)
}

// reportTables lays a report out, for text and for CSV alike.
func reportTables(r api.FederationReport, style cellStyle) []sheet.Table {
	r.Total.Name = "all"
	caveats := sheet.Table{Name: "caveat", Title: "To bear in mind", Columns: []string{"note"}}
	for _, caveat := range r.Caveats {
		caveats.Add(caveat)
	}
	return []sheet.Table{
		{Name: "report", Title: "Report", Columns: []string{"time", "from", "to"},
			Rows: [][]string{{when(r.Time), cmp.Or(timeOrBlank(r.From), "the start"), endOf(r)}}},
		style.holdings("total", "Holdings now", []api.Holding{r.Total}),
		style.nodes(r.Nodes),
		style.holdings("owner", "By owner", r.Owners),
		style.holdings("format", "By format", r.Formats),
		style.holdings("funder", "Datasets by funder", r.Funders),
		style.spread("safety", "Safety", "name", r.Safety),
		style.spread("copies", "By the number of assured copies", "copies", r.Copies),
		style.spread("zones", "By the number of zones that those are in", "zones", r.Zones),
		auditTable(r.Nodes),
		damageTable(r.Damage),
		style.activity(r),
		caveats,
	}
}

func (c cellStyle) holdings(name, title string, rows []api.Holding) sheet.Table {
	t := sheet.Table{Name: name, Title: title, Columns: []string{"name", "datasets", "objects", c.sizeColumn}}
	for _, h := range rows {
		t.Add(h.Name, digits(h.Datasets), digits(h.Objects), c.size(h.Bytes))
	}
	return t
}

func (c cellStyle) spread(name, title, column string, rows []api.Holding) sheet.Table {
	t := sheet.Table{Name: name, Title: title, Columns: []string{column, "objects", c.sizeColumn}}
	for _, h := range rows {
		t.Add(h.Name, digits(h.Objects), c.size(h.Bytes))
	}
	return t
}

func (c cellStyle) nodes(nodes []api.NodeReport) sheet.Table {
	t := sheet.Table{Name: "node", Title: "By node",
		Columns: []string{"node", "zone", "copies", c.sizeColumn, "assured", "oldest check", "unrepaired"}}
	for _, n := range nodes {
		t.Add(n.Node, n.Zone, digits(n.Copies), c.size(n.Bytes), digits(n.Assured), timeOrBlank(n.OldestCheck), digits(n.Unrepaired))
	}
	return t
}

func auditTable(nodes []api.NodeReport) sheet.Table {
	t := sheet.Table{Name: "audits", Title: "Audits and damage in the period",
		Columns: []string{"node", "audits good", "audits bad", "audits unchecked", "damaged", "repaired"}}
	for _, n := range nodes {
		t.Add(n.Node, digits(n.Audits.Good), digits(n.Audits.Bad), digits(n.Audits.Unchecked), digits(n.Damaged), digits(n.Repaired))
	}
	return t
}

func damageTable(records []api.Damage) sheet.Table {
	t := sheet.Table{Name: "damage", Title: "Damage found in the period",
		Columns: []string{"found", "node", "identifier", "times", "outcome", "ended", "repaired on", "problem"}}
	for _, d := range records {
		t.Add(when(d.Found), d.Node, d.Identifier, digits(d.Times), string(d.Outcome), timeOrBlank(d.Ended), d.RepairedOn, d.Problem)
	}
	return t
}

func (c cellStyle) activity(r api.FederationReport) sheet.Table {
	t := sheet.Table{Name: "month", Title: "Deposits and use in the period",
		Columns: []string{"month", "datasets", "objects", c.sizeColumn, "views", "unique views", "downloads", "unique downloads"}}
	r.Activity.Month = "all"
	for _, m := range append(r.Months, r.Activity) {
		t.Add(m.Month, digits(m.Deposits.Datasets), digits(m.Deposits.Objects), c.size(m.Deposits.Bytes),
			digits(m.Views), digits(m.UniqueViews), digits(m.Downloads), digits(m.UniqueDownloads))
	}
	return t
}

// endOf returns when a report's period ends. One that was given no end lasts until now, unless it has yet to begin.
func endOf(r api.FederationReport) string {
	if r.To == 0 && r.From > r.Time {
		return "no end"
	}
	return when(cmp.Or(r.To, r.Time))
}
