package transfer

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// importPeople comes before the objects, so that those are never open to a token that was revoked.
func (m *importer) importPeople(ctx context.Context) error {
	f := m.records
	if f == nil {
		return nil
	}
	return inOrder(
		func() error { return m.importSettings(ctx) },
		func() error { return m.importFormats(ctx) },
		sending(ctx, m, f.Subjects, func(r *portable.Records, some []portable.Subject) { r.People.Subjects = some }),
		sending(ctx, m, f.Accounts, func(r *portable.Records, some []portable.Account) { r.People.Accounts = some }),
		sending(ctx, m, f.Groups, func(r *portable.Records, some []dataone.Group) { r.People.Groups = some }),
		sending(ctx, m, f.Revocations, func(r *portable.Records, some []portable.Revocation) { r.People.Revocations = some }),
		sending(ctx, m, f.Quotas, func(r *portable.Records, some []portable.Quota) { r.People.Quotas = some }),
	)
}

// importLedger comes after the objects, which its records are about.
func (m *importer) importLedger(ctx context.Context) error {
	f := m.records
	if f == nil {
		return nil
	}
	return inOrder(
		sending(ctx, m, f.DOIs, func(r *portable.Records, some []portable.DOI) { r.Ledger.DOIs = some }),
		sending(ctx, m, f.Reservations, func(r *portable.Records, some []portable.Reservation) { r.Ledger.Reservations = some }),
		sending(ctx, m, f.Months, func(r *portable.Records, some []portable.MonthOfUse) { r.Ledger.Months = some }),
		sending(ctx, m, f.Uses, func(r *portable.Records, some []portable.Use) { r.Ledger.Uses = some }),
	)
}

// inOrder stops at the first step that fails.
func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// sending returns the step that sends one kind of record. A large one goes with fewer others.
func sending[T any](ctx context.Context, m *importer, all []T, put func(*portable.Records, []T)) func() error {
	const mostRecords, mostBytes = 1000, 1 << 20
	return func() error {
		for len(all) > 0 {
			count := 0
			for bytes := 0; count < min(len(all), mostRecords) && bytes < mostBytes; count++ {
				text, _ := json.Marshal(all[count]) // it was read as JSON
				bytes += len(text)
			}
			var records portable.Records
			put(&records, all[:count])
			if err := m.sendRecords(ctx, records); err != nil {
				return err
			}
			all = all[count:]
		}
		return nil
	}
}

func (m *importer) sendRecords(ctx context.Context, records portable.Records) error {
	conflicts, err := post[[]portable.Conflict](ctx, m.CN, portable.PathRecords, url.Values{"dryRun": {strconv.FormatBool(m.DryRun)}}, records)
	for _, c := range conflicts {
		if m.conflict(c.Kind, c.Name, c.Why); c.IsAboutAName() {
			m.strangers.add(c.Name)
		}
	}
	return err
}

// importSettings changes those of a federation only while that has no objects.
func (m *importer) importSettings(ctx context.Context) error {
	here, err := getPage[map[string]string](ctx, m.CN, settingsPath, "")
	if err != nil || len(m.records.settings) == 0 {
		return err
	}
	changes := maps.Clone(m.records.settings[0])
	maps.DeleteFunc(changes, func(name, value string) bool {
		own, isKnown := here[name]
		return !isKnown || own == value
	})
	first, err := getPage[portable.Listing](ctx, m.CN, portable.PathListing, "")
	if err != nil || len(changes) == 0 {
		return err
	}
	isEmpty := len(first.Entries) == 0
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		if isEmpty {
			m.Remark(fmt.Sprintf("The setting %s becomes %q.", name, changes[name]))
		} else {
			m.Remark(fmt.Sprintf("The setting %s stays %q, since this federation has objects already; the export has %q.", name, here[name], changes[name]))
		}
	}
	body, err := json.Marshal(changes)
	if err != nil || !isEmpty || m.DryRun {
		return err
	}
	return m.CN.Call(ctx, client.Request{Method: http.MethodPatch, Path: settingsPath, Body: body})
}

// importFormats adds those that the federation does not list.
func (m *importer) importFormats(ctx context.Context) error {
	here, err := m.CN.Formats(ctx)
	missing := slices.DeleteFunc(slices.Clone(m.records.formats), func(f dataone.ObjectFormat) bool {
		return slices.ContainsFunc(here, func(own dataone.ObjectFormat) bool { return own.ID == f.ID })
	})
	if err != nil || len(missing) == 0 || m.DryRun {
		return err
	}
	list := client.Document("formats", &dataone.ObjectFormatList{Formats: missing})
	return m.CN.Call(ctx, client.Request{Method: http.MethodPut, Path: "formats", Form: []client.Part{list}})
}
