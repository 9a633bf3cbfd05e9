package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

func datasetDOICommand() *cobra.Command {
	var mint bool
	cmd := &cobra.Command{
		Use: "doi ID", Short: "Show how a dataset's DOIs stand, or give it one", Args: cobra.ExactArgs(1),
		Example: "  cairn dataset doi owls --mint\n  cairn dataset doi owls",
	}
	cmd.Flags().BoolVar(&mint, "mint", false, "give it a DOI, unless it has one")
	return connected(cmd, asUser, onID(func(s *session, args []string) error {
		if mint {
			return s.giveDOI(args[0])
		}
		report, err := s.doisOf(args[0])
		if err != nil {
			return err
		}
		return show(s, report, func() {
			if len(report.DOIs) == 0 {
				remark("%s has no DOI that this repository registers; --mint gives it one.", args[0])
			}
			printTable(doiRows(report))
		})
	}))
}

func (s *session) doisOf(id string) (dataset.DOIReport, error) {
	return fetch[dataset.DOIReport](s, dataset.PathDOIs+"/"+dataone.EscapePath(id), nil)
}

func (s *session) mintDOI(request dataset.DOIRequest) (string, error) {
	minted, err := dataset.Post[dataset.Minted](s.ctx, s.cn, dataset.PathDOIs, request)
	return minted.DOI, err
}

// giveDOI prints the DOI of a dataset, which gets one if it has none.
func (s *session) giveDOI(id string) error {
	name, err := s.mintDOI(dataset.DOIRequest{Dataset: id})
	if err != nil {
		return err
	}
	return show(s, dataset.Minted{DOI: name}, func() {
		s.remarkOnDOI(id)
		fmt.Println(name)
	})
}

func doiRows(report dataset.DOIReport) (rows [][]string) {
	for _, status := range report.DOIs {
		name := "DOI"
		if status.Version > 0 {
			name = fmt.Sprint("DOI of version ", status.Version)
		}
		rows = append(rows, []string{name, status.DOI + ", " + status.Standing()})
	}
	return rows
}

// remarkOnDOI says how the DOI of a whole dataset stands, if it has one.
func (s *session) remarkOnDOI(id string) {
	report, _ := s.doisOf(id) // without an answer there is nothing to say
	if len(report.DOIs) > 0 && report.DOIs[0].Version == 0 {
		remark("Its DOI is %s, %s.", report.DOIs[0].DOI, report.DOIs[0].Standing())
	}
}

// checkMintsDOIs spares an upload that could not get its DOI.
func (s *session) checkMintsDOIs() error {
	service, err := fetch[dataset.DOIService](s, dataset.PathDOIs, nil)
	if err == nil && service.Prefix == "" {
		return dataone.InvalidRequest.Errorf(terms.NoDOIPrefix)
	}
	return err
}

// checkMayGiveDOI spares a co-author a version that could not get its DOI.
func (s *session) checkMayGiveDOI(id string) error {
	if report, _ := s.doisOf(id); len(report.DOIs) > 0 {
		return nil
	}
	if may, err := s.quietly().May(s.ctx, id, dataone.ChangePermission); err == nil && !may {
		return dataone.NotAuthorized.Errorf("only the owner and managers of %s can give it a DOI; nothing was published, so leave out --doi", id)
	}
	return nil // minting has the last word
}

// warnOfForeignDOI is for the identifiers that a user has chosen for something new.
func (s *session) warnOfForeignDOI(ids ...string) {
	first := slices.IndexFunc(ids, func(id string) bool {
		_, isDOI := doi.Parse(id)
		return isDOI
	})
	if first < 0 {
		return
	}
	name, _ := doi.Parse(ids[first])
	service, _ := fetch[dataset.DOIService](s, dataset.PathDOIs, nil) // a CN that cannot say registers none
	isOwn := name.Prefix() == doi.DOI(service.Prefix).Prefix() && strings.HasPrefix(string(name.Fold()), strings.ToLower(service.Prefix))
	if !isOwn {
		remark("Warning: Cairn does not register %s, which is under no prefix of this repository's. "+
			"It resolves only if you register it elsewhere.", ids[first])
	}
}
