package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
)

func metaCommand() *cobra.Command {
	var asXML bool
	cmd := connected(&cobra.Command{
		Use: "meta ID", Short: "Show an object's system metadata", Args: cobra.ExactArgs(1), Example: "  cairn meta lake-temperatures --json",
	}, asUser, onID(func(s *session, args []string) error {
		m, err := s.cn.SystemMetadata(s.ctx, args[0])
		if err != nil {
			return err
		}
		if asXML {
			_, err := os.Stdout.Write(dataone.AppendXML(nil, m))
			return err
		}
		rows := slices.DeleteFunc([][]string{
			{"identifier", m.Identifier}, {"series", m.SeriesID}, {"file name", m.FileName}, {"format", m.FormatID},
			{"size", fmt.Sprintf("%s (%d bytes)", size(m.Size), m.Size)}, {"checksum", m.Checksum.String()},
			{"submitter", m.Submitter}, {"uploaded", when(m.DateUploaded)}, {"modified", when(m.DateSysMetadataModified)},
			{"obsoletes", m.Obsoletes}, {"obsoleted by", m.ObsoletedBy}, {"archived", map[bool]string{true: "yes"}[m.Archived]},
			{"authority", m.AuthoritativeMemberNode},
		}, func(row []string) bool { return row[1] == "" })
		rows = append(rows, accessRows(m)...)
		for _, r := range m.Replicas {
			rows = append(rows, []string{"copy", fmt.Sprintf("%s, %s, %s", r.MemberNode, r.Status, when(r.Verified))})
		}
		return show(s, m, func() { printTable(rows) })
	}))
	cmd.Flags().BoolVar(&asXML, "xml", false, "print the DataONE document")
	return cmd
}
