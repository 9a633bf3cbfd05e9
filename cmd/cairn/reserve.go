package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
)

func reserveCommand() *cobra.Command {
	var format, scope string
	var release bool
	cmd := connected(&cobra.Command{
		Use: "reserve [ID...]", Short: "Reserve identifiers, or mint a new one",
		Long:    "Hold identifiers for later use, all or none. Reserving again renews.\nWith no identifier, mint one.",
		Example: "  cairn reserve doi:10.5072/survey\n  cairn reserve --format DOI --scope 10.5072\n  cairn reserve --release doi:10.5072/survey",
	}, asUser, func(s *session, ids []string) (err error) {
		if ids, err = s.identifyIf(ids, isSameDOI); err != nil {
			return err
		}
		switch {
		case release && len(ids) == 0:
			return usagef("--release needs the identifiers to release")
		case release:
			for _, id := range ids {
				err = errors.Join(err, s.cn.Release(s.ctx, id))
			}
		case len(ids) == 0:
			ids = make([]string, 1)
			ids[0], err = s.cn.ReserveNew(s.ctx, format, scope)
		default:
			err = s.cn.ReserveAll(s.ctx, ids)
		}
		if refusal, ok := errors.AsType[*dataone.Error](err); ok && len(refusal.Conflicts) > 0 {
			return fmt.Errorf("%w; taken: %s", err, strings.Join(refusal.Conflicts, " "))
		}
		if err != nil {
			return err
		}
		return show(s, map[string][]string{"identifiers": ids}, func() { fmt.Println(strings.Join(ids, "\n")) })
	})
	f := cmd.Flags()
	f.StringVar(&format, "format", "UUID", "syntax of a minted identifier: UUID, DOI or ARK")
	f.StringVar(&scope, "scope", "", "its prefix")
	f.BoolVar(&release, "release", false, "give the reservations up")
	return cmd
}
