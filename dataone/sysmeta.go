package dataone

import (
	"errors"
	"strings"
	"unicode"
)

// SystemMetadata describes one object: what it is, who may use it and where it lives.
type SystemMetadata struct {
	SerialVersion           uint64             `xml:"serialVersion,omitempty" json:"serialVersion,omitempty" cbor:"1,keyasint,omitempty"`
	Identifier              string             `xml:"identifier" json:"identifier" cbor:"2,keyasint"`
	FormatID                string             `xml:"formatId" json:"formatId" cbor:"3,keyasint"`
	Size                    int64              `xml:"size" json:"size" cbor:"4,keyasint"`
	Checksum                Checksum           `xml:"checksum" json:"checksum" cbor:"5,keyasint"`
	Submitter               string             `xml:"submitter,omitempty" json:"submitter,omitempty" cbor:"6,keyasint,omitempty"`
	RightsHolder            string             `xml:"rightsHolder" json:"rightsHolder" cbor:"7,keyasint"`
	AccessPolicy            *AccessPolicy      `xml:"accessPolicy,omitempty" json:"accessPolicy,omitempty" cbor:"8,keyasint,omitempty"`
	ReplicationPolicy       *ReplicationPolicy `xml:"replicationPolicy,omitempty" json:"replicationPolicy,omitempty" cbor:"9,keyasint,omitempty"`
	Obsoletes               string             `xml:"obsoletes,omitempty" json:"obsoletes,omitempty" cbor:"10,keyasint,omitempty"`
	ObsoletedBy             string             `xml:"obsoletedBy,omitempty" json:"obsoletedBy,omitempty" cbor:"11,keyasint,omitempty"`
	Archived                bool               `xml:"archived" json:"archived" cbor:"12,keyasint,omitempty"`
	DateUploaded            Time               `xml:"dateUploaded,omitempty" json:"dateUploaded,omitempty" cbor:"13,keyasint,omitempty"`
	DateSysMetadataModified Time               `xml:"dateSysMetadataModified,omitempty" json:"dateSysMetadataModified,omitempty" cbor:"14,keyasint,omitempty"`
	OriginMemberNode        string             `xml:"originMemberNode,omitempty" json:"originMemberNode,omitempty" cbor:"15,keyasint,omitempty"`
	AuthoritativeMemberNode string             `xml:"authoritativeMemberNode,omitempty" json:"authoritativeMemberNode,omitempty" cbor:"16,keyasint,omitempty"`
	Replicas                []Replica          `xml:"replica" json:"replica,omitempty" cbor:"17,keyasint,omitempty"`
	SeriesID                string             `xml:"seriesId,omitempty" json:"seriesId,omitempty" cbor:"18,keyasint,omitempty"`
	MediaType               *MediaType         `xml:"mediaType,omitempty" json:"mediaType,omitempty" cbor:"19,keyasint,omitempty"`
	FileName                string             `xml:"fileName,omitempty" json:"fileName,omitempty" cbor:"20,keyasint,omitempty"`
}

// MediaType is an IANA media type with its parameters.
type MediaType struct {
	Name       string              `xml:"name,attr" json:"name" cbor:"1,keyasint"`
	Properties []MediaTypeProperty `xml:"property" json:"property,omitempty" cbor:"2,keyasint,omitempty"`
}

// MediaTypeProperty is one parameter of a media type, such as its charset.
type MediaTypeProperty struct {
	Name  string `xml:"name,attr" json:"name" cbor:"1,keyasint"`
	Value string `xml:",chardata" json:"value" cbor:"2,keyasint"`
}

// Validate returns InvalidSystemMetadata, naming the element, if the document
// breaks a rule that needs no knowledge of the federation.
func (m *SystemMetadata) Validate() error {
	checks := []struct {
		element string
		err     error
	}{
		{"identifier", CheckIdentifier(m.Identifier)},
		{"formatId", checkLine(m.FormatID)},
		{"size", checkNotNegative(m.Size)},
		{"checksum", m.Checksum.validate()},
		{"submitter", ifSet(m.Submitter, CheckSubject)},
		{"rightsHolder", CheckSubject(m.RightsHolder)},
		{"accessPolicy", m.AccessPolicy.Validate()},
		{"replicationPolicy", m.ReplicationPolicy.Validate()},
		{"obsoletes", m.checkOther(m.Obsoletes)},
		{"obsoletedBy", m.checkOther(m.ObsoletedBy)},
		{"originMemberNode", ifSet(m.OriginMemberNode, CheckIdentifier)},
		{"authoritativeMemberNode", ifSet(m.AuthoritativeMemberNode, CheckIdentifier)},
		{"seriesId", m.checkOther(m.SeriesID)},
		{"fileName", ifSet(m.FileName, checkLine)},
	}
	for _, c := range checks {
		if c.err != nil {
			return InvalidSystemMetadata.Errorf("%s: %s", c.element, Describe(c.err))
		}
	}
	return nil
}

// checkOther checks an optional identifier that must name something else.
func (m *SystemMetadata) checkOther(id string) error {
	if id != "" && id == m.Identifier {
		return errors.New("it must differ from the object's own identifier")
	}
	return ifSet(id, CheckIdentifier)
}

func ifSet(s string, check func(string) error) error {
	if s == "" {
		return nil
	}
	return check(s)
}

func checkLine(s string) error {
	switch {
	case s == "":
		return errors.New("it is missing or empty")
	case len(s) > 1024:
		return errors.New("it is longer than 1,024 bytes")
	case strings.ContainsFunc(s, unicode.IsControl):
		return errors.New("it has a line break or another control character")
	}
	return nil
}

func checkNotNegative(n int64) error {
	if n < 0 {
		return errors.New("it is negative")
	}
	return nil
}

// Describe returns an error's text without the name of its exception.
func Describe(err error) string {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Description
	}
	return err.Error()
}
