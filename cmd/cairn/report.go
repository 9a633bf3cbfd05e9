package main

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/sheet"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

type reportOptions struct {
	from, to string
	csv      bool
}

func reportCommand() *cobra.Command {
	var o reportOptions
	cmd := connected(&cobra.Command{
		Use: "report", Short: "Sum up the holdings, their safety, and a period's deposits and use", Args: cobra.NoArgs,
		Long: "Show what the federation holds now, by node, owner, format and funder, and in how many copies and zones.\n" +
			"For a period, which is all time unless you give one, show audits, damage, repairs, deposits, views and downloads.",
		Example: "  cairn report\n  cairn report --from 2030-01-01 --to 2031-01-01 --csv > 2030.csv",
	}, asAdmin, o.run)
	f := cmd.Flags()
	f.StringVar(&o.from, "from", "", "the `time` at which the period begins: a date, which begins at midnight UTC, or RFC 3339")
	f.StringVar(&o.to, "to", "", "the first `time` after the period")
	f.BoolVar(&o.csv, "csv", false, "print CSV")
	return cmd
}

func (o *reportOptions) run(s *session, _ []string) error {
	if o.csv && s.json {
		return usagef("give either --csv or --json")
	}
	query := url.Values{}
	for flag, text := range map[string]string{"from": o.from, "to": o.to} {
		if text == "" {
			continue
		}
		at, err := dataone.ParseTime(text)
		if err != nil {
			return usagef("--%s: %s", flag, dataone.Describe(err))
		}
		query.Set(flag+"Date", at.String())
	}
	request := client.Request{Method: http.MethodGet, Path: "/cluster/report", Query: query, Slow: true}
	report, err := client.JSON[api.FederationReport](s.ctx, s.cn, request)
	if err != nil {
		return err
	}
	if o.csv {
		return sheet.WriteCSV(os.Stdout, reportTables(report, exactCells))
	}
	if s.json {
		return show(s, report, nil)
	}
	return printReport(report)
}

// printReport returns a failure to write, since a report is often saved to a file.
func printReport(report api.FederationReport) error {
	var parts []string
	for _, table := range reportTables(report, readableCells) {
		if len(table.Rows) > 0 {
			parts = append(parts, table.Title+"\n"+tableText(table.WithHeading()))
		}
	}
	_, err := fmt.Print(strings.Join(parts, "\n"))
	return err
}
