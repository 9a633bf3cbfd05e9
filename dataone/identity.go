package dataone

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Person is a registered account.
type Person struct {
	Subject              string   `xml:"subject" json:"subject" cbor:"1,keyasint"`
	GivenNames           []string `xml:"givenName" json:"givenName" cbor:"2,keyasint"`
	FamilyName           string   `xml:"familyName" json:"familyName" cbor:"3,keyasint"`
	Emails               []string `xml:"email" json:"email,omitempty" cbor:"4,keyasint,omitempty"`
	IsMemberOf           []string `xml:"isMemberOf" json:"isMemberOf,omitempty" cbor:"5,keyasint,omitempty"`
	EquivalentIdentities []string `xml:"equivalentIdentity" json:"equivalentIdentity,omitempty" cbor:"6,keyasint,omitempty"`
	Verified             bool     `xml:"verified" json:"verified" cbor:"7,keyasint,omitempty"`
}

// Validate returns InvalidRequest if a required element is missing.
func (p *Person) Validate() error {
	if len(p.GivenNames) == 0 || p.FamilyName == "" || slices.Contains(p.GivenNames, "") || slices.Contains(p.Emails, "") {
		return InvalidRequest.Errorf("a person needs a givenName and a familyName, and no element may be empty")
	}
	return CheckSubject(p.Subject)
}

// Group is a subject that stands for its members.
type Group struct {
	Subject       string   `xml:"subject" json:"subject" cbor:"1,keyasint"`
	Name          string   `xml:"groupName" json:"groupName" cbor:"2,keyasint"`
	Members       []string `xml:"hasMember" json:"hasMember,omitempty" cbor:"3,keyasint,omitempty"`
	RightsHolders []string `xml:"rightsHolder" json:"rightsHolder" cbor:"4,keyasint,omitempty"`
}

// Validate returns InvalidRequest if the group is unnamed or a subject is unusable.
func (g *Group) Validate() error {
	if g.Name == "" {
		return InvalidRequest.Errorf("a group needs a groupName")
	}
	for _, s := range slices.Concat([]string{g.Subject}, g.Members, g.RightsHolders) {
		if err := CheckSubject(s); err != nil {
			return err
		}
		if IsSymbolic(NormalSubject(s)) {
			return InvalidRequest.Errorf("%s cannot name, join or own a group", pinned.Quote(s, maxSubjectBytes))
		}
	}
	return nil
}

// SubjectInfo describes accounts and groups.
type SubjectInfo struct {
	Persons []Person `xml:"person" json:"person"`
	Groups  []Group  `xml:"group" json:"group"`
}
