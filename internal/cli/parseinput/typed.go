// Package parseinput reads values as people type them, and finds the right one that is nearest to a wrong one.
package parseinput

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/orcid"
)

// A Doubt is about a value that is probably a mistake.
type Doubt struct {
	Text string
	// Certain is set if the value cannot be right.
	Certain bool
}

// Nearest returns the choice that is most like a text, or "" if there is none.
func Nearest(text string, choices []string) string {
	if len(choices) == 0 {
		return ""
	}
	text = strings.ToLower(text)
	distance := func(choice string) int {
		choice = strings.ToLower(choice)
		if strings.Contains(choice, text) {
			return len(choice) - len(text)
		}
		return 1000 + levenshtein.ComputeDistance(text, choice)
	}
	return slices.MinFunc(choices, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
}

// NodePrefix is what a node's short name leaves out.
const NodePrefix = "urn:node:"

// Node returns the identifier that a name stands for. An unknown one in full may be a node that is yet to join.
func Node(name string, known []string) (string, *Doubt) {
	name = strings.TrimSpace(name)
	if slices.Contains(known, name) {
		return name, nil
	}
	if slices.Contains(known, NodePrefix+name) {
		return NodePrefix + name, nil
	}
	inFull := strings.HasPrefix(name, NodePrefix)
	doubt := &Doubt{Text: fmt.Sprintf("no member node is called %q", name), Certain: !inFull}
	if nearest := Nearest(NodePrefix+strings.TrimPrefix(name, NodePrefix), known); nearest != "" {
		doubt.Text += "; the nearest is " + nearest
	}
	return name, doubt
}

// Format doubts a formatId that is not listed. One that has the form of a media type or a URI may still be meant.
// Usual is the format of a file that has the text as its extension, if there is one.
func Format(id, usual string, formats []dataone.ObjectFormat) *Doubt {
	var listed []string
	for _, f := range formats {
		listed = append(listed, f.ID)
	}
	if slices.Contains(listed, id) {
		return nil
	}
	nearest := cmp.Or(usual, Nearest(id, listed))
	return &Doubt{
		Text:    fmt.Sprintf("%q is not in the federation's list of formats; the nearest is %s", id, nearest),
		Certain: !strings.ContainsAny(id, "/:") || strings.EqualFold(id, nearest),
	}
}

var (
	classes = map[string]string{
		"public": dataone.Public, "everyone": dataone.Public, "everybody": dataone.Public, "anyone": dataone.Public, "*": dataone.Public,
		"authenticateduser": dataone.AuthenticatedUser, "authenticated": dataone.AuthenticatedUser, "authenticatedusers": dataone.AuthenticatedUser,
		"verifieduser": dataone.VerifiedUser, "verified": dataone.VerifiedUser, "verifiedusers": dataone.VerifiedUser,
	}
	likeORCID  = regexp.MustCompile(`(?i)^((https?://)?(www\.)?orcid\.org/|orcid:|\d{4}-\d{4}-\d)`)
	wholeORCID = regexp.MustCompile(`^http://orcid\.org/((?:\d{4}-){3}\d{3}[\dX])$`)
)

// Subject doubts one that is unlikely to match anyone. Known are some accounts and groups.
func Subject(subject string, known []string) *Doubt {
	if err := dataone.CheckSubject(subject); err != nil {
		return &Doubt{dataone.Describe(err), true}
	}
	normal := dataone.NormalSubject(subject)
	similar := slices.DeleteFunc(slices.Clone(known), func(other string) bool {
		a, b := strings.ToLower(normal), strings.ToLower(dataone.NormalSubject(other))
		return !strings.Contains(b, a) && levenshtein.ComputeDistance(a, b) > 1
	})
	switch class := classes[strings.ToLower(normal)]; {
	case dataone.IsSymbolic(normal) || isAmong(similar, normal):
		return nil
	case class != "":
		return &Doubt{fmt.Sprintf("%q matches nobody; write %s", subject, class), true}
	case likeORCID.MatchString(normal):
		return doubtORCID(subject, normal)
	case len(similar) > 0:
		return &Doubt{Text: fmt.Sprintf("no account or group is called %q; the nearest is %s", subject, Nearest(subject, similar))}
	case !strings.ContainsAny(normal, "=:"):
		return &Doubt{Text: fmt.Sprintf("no account or group is called %q, so only a token for just that name will match; people usually have an ORCID or a name such as CN=alice,DC=example,DC=org", subject)}
	}
	return nil
}

// Owner is Subject for a new rights holder, which is doubted unless it is known.
func Owner(subject string, known []string) *Doubt {
	if doubt := Subject(subject, known); doubt != nil || isAmong(known, dataone.NormalSubject(subject)) {
		return doubt
	}
	return &Doubt{Text: fmt.Sprintf("no account or group is called %q", subject)}
}

func isAmong(subjects []string, normal string) bool {
	return slices.ContainsFunc(subjects, func(other string) bool { return dataone.NormalSubject(other) == normal })
}

func doubtORCID(subject, normal string) *Doubt {
	parts := wholeORCID.FindStringSubmatch(normal)
	if parts == nil {
		return &Doubt{fmt.Sprintf("%q matches nobody; an ORCID looks like http://orcid.org/0000-0002-1825-0097", subject), true}
	}
	if !orcid.IsValid(parts[1]) {
		return &Doubt{Text: fmt.Sprintf("%q is nobody's ORCID, since its check digit is wrong; look for a mistyped digit", subject)}
	}
	return nil
}
