package portable

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// People is who may do what.
type People struct {
	Subjects    []Subject       `json:"subjects,omitempty" cbor:"1,keyasint,omitempty"`
	Accounts    []Account       `json:"accounts,omitempty" cbor:"2,keyasint,omitempty"`
	Groups      []dataone.Group `json:"groups,omitempty" cbor:"3,keyasint,omitempty"`
	Revocations []Revocation    `json:"revocations,omitempty" cbor:"4,keyasint,omitempty"`
	Quotas      []Quota         `json:"quotas,omitempty" cbor:"5,keyasint,omitempty"`
}

// Ledger is what a federation knows about identifiers, beside their objects.
type Ledger struct {
	Reservations []Reservation `json:"reservations,omitempty" cbor:"1,keyasint,omitempty"`
	DOIs         []DOI         `json:"dois,omitempty" cbor:"2,keyasint,omitempty"`
	Months       []MonthOfUse  `json:"months,omitempty" cbor:"3,keyasint,omitempty"`
	Uses         []Use         `json:"uses,omitempty" cbor:"4,keyasint,omitempty"`
}

// Standing says what is known of a subject, which decides who may make a group under its name.
type Standing string

// The standings.
const (
	HasSignedIn    Standing = "signedIn"
	IsGranted      Standing = "granted"
	OfficialGroup  Standing = "officialGroup"
	SuspendedGroup Standing = "suspendedGroup"
)

// Subject is a name that the federation has met. GrantedBy is set while only that caller has granted it anything.
type Subject struct {
	Subject   string   `json:"subject" cbor:"1,keyasint"`
	Standing  Standing `json:"standing" cbor:"2,keyasint"`
	GrantedBy string   `json:"grantedBy,omitempty" cbor:"3,keyasint,omitempty"`
}

// Account is a person, the subjects that are the same person, and those that it has asked to be.
type Account struct {
	Person      dataone.Person `json:"person" cbor:"1,keyasint"`
	Equivalents []string       `json:"equivalents,omitempty" cbor:"2,keyasint,omitempty"`
	Asked       []string       `json:"asked,omitempty" cbor:"3,keyasint,omitempty"`
}

// Revocation ends a subject's tokens that were issued up to a time.
type Revocation struct {
	Subject string       `json:"subject" cbor:"1,keyasint"`
	UpTo    dataone.Time `json:"upTo" cbor:"2,keyasint"`
}

// Quota is a subject's own.
type Quota struct {
	Subject string `json:"subject" cbor:"1,keyasint"`
	Bytes   int64  `json:"bytes" cbor:"2,keyasint"`
}

// Reservation holds an identifier for a subject.
type Reservation struct {
	ID      string       `json:"id" cbor:"1,keyasint"`
	Holder  string       `json:"holder" cbor:"2,keyasint"`
	Made    dataone.Time `json:"made" cbor:"3,keyasint"`
	Expires dataone.Time `json:"expires" cbor:"4,keyasint"`
}

// MonthOfUse counts the views and downloads of an object that is in no dataset, or of the dataset that it describes.
type MonthOfUse struct {
	ID    string      `json:"id" cbor:"1,keyasint"`
	Month usage.Month `json:"month" cbor:"2,keyasint"`
	Tally usage.Tally `json:"tally" cbor:"3,keyasint"`
}

// Use counts the requests for one object. EarlierReads are from before format 3.
type Use struct {
	ID           string `json:"id" cbor:"1,keyasint"`
	Views        int64  `json:"views,omitempty" cbor:"2,keyasint,omitempty"`
	Downloads    int64  `json:"downloads,omitempty" cbor:"3,keyasint,omitempty"`
	EarlierReads int64  `json:"earlierReads,omitempty" cbor:"4,keyasint,omitempty"`
}
