package fsm

import (
	"errors"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

const maxCurators = 100

func (v *View) hasCurators() bool { return len(v.registry.settings.Curators) > 0 }

// IsCurator reports whether a caller may read what waits for review, and decide on it. Administrators may.
func (v *View) IsCurator(c Caller) bool {
	return c.Role == Administrator || c.Role == User && slices.ContainsFunc(v.Settings().Curators, v.principal(c).is)
}

// NeedCurator returns NotAuthorized for anyone else.
func (v *View) NeedCurator(c Caller) error {
	if !v.IsCurator(c) {
		return dataone.NotAuthorized.Errorf("only a curator may review what is to become public; the setting curators names them")
	}
	return nil
}

func (s *Settings) curatorsText() string { return strings.Join(s.Curators, "; ") }

// setCurators takes subjects with semicolons or line ends between them. Commas and spaces do too,
// except in a distinguished name, which has its own.
func (s *Settings) setCurators(text string) error {
	s.Curators = nil
	if text == "none" {
		return nil
	}
	for _, part := range strings.Split(strings.ReplaceAll(text, "\n", ";"), ";") {
		typed := []string{strings.TrimSpace(part)}
		if !strings.Contains(part, "=") {
			typed = strings.Fields(strings.ReplaceAll(part, ",", " "))
		}
		for _, subject := range typed {
			if err := checkCurator(subject); err != nil {
				return err
			}
			s.Curators, s.Curated = with(s.Curators, dataone.NormalSubject(subject)), true
		}
	}
	if len(s.Curators) > maxCurators {
		return errors.New("name at most 100; a group can stand for many")
	}
	return nil
}

func checkCurator(subject string) error {
	squeezed := strings.ReplaceAll(subject, " ", "")
	_, afterDomain, _ := strings.Cut(squeezed, ",DC=")
	isTwoNames := strings.HasPrefix(squeezed, "CN=") && strings.Contains(afterDomain, ",CN=")
	switch {
	case isTwoNames || strings.Contains(squeezed, ",http") || strings.HasPrefix(squeezed, "http") && strings.Contains(squeezed, ",CN="):
		return errors.New("put a semicolon between two subjects, since a distinguished name has commas of its own")
	case dataone.CheckSubject(subject) != nil || dataone.IsSymbolic(dataone.NormalSubject(subject)):
		return errors.New("list people or groups, with semicolons between them, or give none")
	}
	return nil
}

// checkNewCurators refuses a group that does not exist, since whoever then made it would be a curator.
func (v *View) checkNewCurators(before, after Settings) error {
	for _, subject := range missingFrom(before.Curators, after.Curators) {
		if known, _ := v.Knows(subject); after.keptForGroups(subject) && !known && !v.has(groups.of(subject)) {
			return dataone.InvalidRequest.Errorf("there is no group %s; make it with `cairn group create` before it is named in curators", subject)
		}
	}
	return nil
}

// noteCurators keeps the setting through a restore. Its fact is that something is public without these curators' approval.
func (t *txn) noteCurators(before, after Settings) {
	if !slices.Equal(before.Curators, after.Curators) {
		t.saveNote(Note{Fact: fact{Kind: factUncurated}, At: t.now(), Lifted: len(after.Curators) == 0, Curators: after.Curators})
	}
}

// curateAgain follows that note. A note gives nobody access, so only those stay curators whom the restored state
// has too. If there are none, things still wait, and administrators decide until they name others.
func (t *txn) curateAgain(n Note) {
	s := t.Settings()
	s.Curators = slices.DeleteFunc(slices.Clone(s.Curators), func(subject string) bool { return !slices.Contains(n.Curators, subject) })
	if s.Curated = true; len(s.Curators) == 0 {
		s.Curators = []string{access.Unclaimed}
	}
	t.saveSettings(s)
}

// keepQueue is for something that comes in already waiting. Without curators, administrators decide on it.
func (t *txn) keepQueue() {
	if s := t.Settings(); !s.Curated {
		s.Curated = true
		t.saveSettings(s)
	}
}
