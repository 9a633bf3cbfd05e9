package transfer

import (
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// federation is what an administrator's export has beside objects.
type federation struct {
	portable.People
	portable.Ledger
	settings []map[string]string
	formats  []dataone.ObjectFormat
	// nodes are for whoever builds the federation again. An import does not read them.
	nodes []node
}

type node struct {
	Identifier string `json:"identifier"`
	Name       string `json:"name"`
	BaseURL    string `json:"baseUrl"`
}

// part is one kind of a federation's records, and its folder in the OCFL object.
type part struct {
	keep func(*ocfl.Object, *ocfl.Version) error
	read func(o *ocfl.Object, files map[string]string) error
}

func partOf[T any](folder string, list *[]T) part {
	return part{
		keep: func(o *ocfl.Object, v *ocfl.Version) error { return keepFolder(o, v, folder+"/", *list) },
		read: func(o *ocfl.Object, files map[string]string) (err error) {
			*list, err = readFolder[T](o, files, folder+"/")
			return err
		},
	}
}

func (f *federation) parts() []part {
	return []part{
		partOf("settings", &f.settings), partOf("formats", &f.formats), partOf("nodes", &f.nodes),
		partOf("subjects", &f.Subjects), partOf("accounts", &f.Accounts), partOf("groups", &f.Groups),
		partOf("revocations", &f.Revocations), partOf("quotas", &f.Quotas),
		partOf("reservations", &f.Reservations), partOf("dois", &f.DOIs),
		partOf("use-by-month", &f.Months), partOf("use-by-object", &f.Uses),
	}
}

func (f *federation) add(page portable.FederationPage) {
	f.Subjects, f.Accounts = append(f.Subjects, page.Subjects...), append(f.Accounts, page.Accounts...)
	f.Groups, f.Revocations = append(f.Groups, page.Groups...), append(f.Revocations, page.Revocations...)
	f.Quotas, f.Reservations = append(f.Quotas, page.Quotas...), append(f.Reservations, page.Reservations...)
	f.DOIs, f.Months, f.Uses = append(f.DOIs, page.DOIs...), append(f.Months, page.Months...), append(f.Uses, page.Uses...)
}

func readFederation(o *ocfl.Object) (f *federation, err error) {
	f, files := new(federation), o.Files()
	for _, part := range f.parts() {
		err = errors.Join(err, part.read(o, files))
	}
	return f, err
}
