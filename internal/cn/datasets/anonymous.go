package datasets

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// An anonymous link has the same right to read as any other, but only the routes with the trait NamesNobody take
// its token. Those show it what this file and scimeta's Anonymous let through.

// HidesAuthors reports whether a caller holds an anonymous link.
func HidesAuthors(caller fsm.Caller) bool {
	return caller.Role == fsm.Reviewer && terms.HidesAuthors(caller.Subject)
}

// MayNameAuthors reports whether an object's bytes are to be kept from a caller with an anonymous link.
// Those of science metadata and of resource maps are.
func MayNameAuthors(v *fsm.View, caller fsm.Caller, m *dataone.SystemMetadata) bool {
	return HidesAuthors(caller) && (v.IsMetadata(m) || m.FormatID == terms.MapFormat)
}

// LookupFile returns an object whose bytes the caller may have.
func LookupFile(v *fsm.View, caller fsm.Caller, id string) (*fsm.Object, error) {
	o, err := v.Lookup(caller, id, dataone.Read)
	if err == nil && MayNameAuthors(v, caller, &o.Meta) {
		return nil, dataset.ErrHidesAuthors()
	}
	return o, err
}

// shown returns system metadata as the listing's caller may see it. For an anonymous link that has no subject but
// the public.
func (l *listing) shown(m *dataone.SystemMetadata) *dataone.SystemMetadata {
	if !HidesAuthors(l.caller) {
		return m
	}
	bare := &dataone.SystemMetadata{
		Identifier: m.Identifier, SeriesID: m.SeriesID, FormatID: m.FormatID, Size: m.Size, Checksum: m.Checksum,
		Obsoletes: m.Obsoletes, ObsoletedBy: m.ObsoletedBy, Archived: m.Archived, DateUploaded: m.DateUploaded,
		DateSysMetadataModified: m.DateSysMetadataModified, MediaType: m.MediaType, FileName: m.FileName,
	}
	if access.IsPublic(m) {
		everyone := access.Edit{Grant: []access.Right{{Subject: dataone.Public, Permission: dataone.Read}}}
		bare.AccessPolicy = everyone.ApplyTo(nil)
	}
	return bare
}
