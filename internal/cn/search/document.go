package search

import (
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// documentVersion changes with what an object's document holds, here or in a reader of metadata.
// An index of another version is built anew.
const documentVersion = "3"

// The Marks of objects that are found by their system metadata alone.
const (
	unread     = "unread"
	unreadable = "unreadable"
)

// formatType counts an unlisted format as data.
func formatType(v *fsm.View, formatID string) string {
	if f, listed := v.Format(formatID); listed {
		return f.Type
	}
	return dataone.FormatData
}

func date(at dataone.Time) string {
	if at == 0 {
		return ""
	}
	return schema.Date.Format(int64(at))
}

// describe returns the fields that come from system metadata.
func describe(m *dataone.SystemMetadata, kind string, cnURL string) schema.Document {
	d := make(schema.Document, 0, 48)
	d.Add(schema.ID, m.Identifier)
	d.Add(schema.SeriesID, m.SeriesID)
	d.Add(schema.FileName, m.FileName)
	d.Add(schema.FormatID, m.FormatID)
	d.Add(schema.FormatType, kind)
	d.Add(schema.Size, strconv.FormatInt(m.Size, 10))
	d.Add(schema.Checksum, m.Checksum.Value)
	d.Add(schema.ChecksumAlgorithm, m.Checksum.Algorithm)
	d.Add(schema.Archived, strconv.FormatBool(m.Archived))
	d.Add(schema.DateUploaded, date(m.DateUploaded))
	d.Add(schema.DateModified, date(m.DateSysMetadataModified))
	d.Add(schema.Submitter, m.Submitter)
	d.Add(schema.RightsHolder, m.RightsHolder)
	d.Add(schema.Datasource, m.OriginMemberNode)
	d.Add(schema.AuthoritativeMN, m.AuthoritativeMemberNode)
	d.Add(schema.Obsoletes, m.Obsoletes)
	d.Add(schema.ObsoletedBy, m.ObsoletedBy)
	d.Add(schema.IsPublic, strconv.FormatBool(access.IsPublic(m)))
	address := cnURL + "/v2/resolve/" + dataone.EscapePath(m.Identifier)
	d.Add(schema.DataURL, address)
	if kind == dataone.FormatMetadata {
		d.Add(schema.FileID, address)
	}
	if m.MediaType != nil {
		d.Add(schema.MediaType, m.MediaType.Name)
		for _, property := range m.MediaType.Properties {
			d.Add(schema.MediaTypeProperty, property.Name+" "+property.Value)
		}
	}
	addReplication(&d, m)
	addAccess(&d, m.AccessPolicy)
	return d
}

func addReplication(d *schema.Document, m *dataone.SystemMetadata) {
	for _, replica := range m.Replicas {
		d.Add(schema.ReplicaMN, replica.MemberNode)
		d.Add(schema.ReplicationStatus, string(replica.Status))
		d.Add(schema.ReplicaVerifiedDate, date(replica.Verified))
	}
	policy := m.ReplicationPolicy
	if policy == nil {
		return
	}
	if policy.ReplicationAllowed != nil {
		d.Add(schema.ReplicationAllowed, strconv.FormatBool(*policy.ReplicationAllowed))
	}
	if policy.NumberReplicas != nil {
		d.Add(schema.NumberReplicas, strconv.Itoa(int(*policy.NumberReplicas)))
	}
	d.Add(schema.PreferredReplicationMN, policy.Preferred...)
	d.Add(schema.BlockedReplicationMN, policy.Blocked...)
}

var permissionFields = map[dataone.Permission]*schema.Field{
	dataone.Read: schema.ReadPermission, dataone.Write: schema.WritePermission, dataone.ChangePermission: schema.ChangePermission}

func addAccess(d *schema.Document, policy *dataone.AccessPolicy) {
	if policy == nil {
		return
	}
	seen := map[schema.Value]bool{}
	for _, rule := range policy.Allow {
		for _, permission := range slices.Compact(slices.Sorted(slices.Values(rule.Permissions))) {
			for _, subject := range rule.Subjects {
				if value := (schema.Value{Field: permissionFields[permission], Text: subject}); value.Field != nil && !seen[value] {
					*d, seen[value] = append(*d, value), true
				}
			}
		}
	}
}

// addOwn adds what the index needs to guard, order and check an object's document.
func addOwn(d *schema.Document, v *fsm.View, o *fsm.Object, kind string, stamp int64) {
	m := &o.Meta
	d.Add(schema.Marks, index.Object)
	if kind == dataone.FormatResource {
		d.Add(schema.Marks, index.ResourceMap)
	}
	addPlace(d, o)
	if o.StandsIn { // so clients that leave out obsolete versions still find the one that the public sees
		*d = slices.DeleteFunc(*d, func(value schema.Value) bool { return value.Field == schema.ObsoletedBy })
	}
	d.Add(schema.Audience, v.AudienceKeys(o)...)
	for _, c := range o.Copies {
		if o.HeldBy(c.Node) {
			d.Add(schema.HeldBy, c.Node)
		}
	}
	const tieBits = 18 // which leaves room for dates until the year 3000
	arrival := int64(m.DateUploaded)<<tieBits | int64(crc32.ChecksumIEEE([]byte(m.Identifier))>>(32-tieBits))
	d.Add(schema.Arrival, strconv.FormatInt(arrival, 10))
	d.Add(schema.Stamp, strconv.FormatInt(stamp, 10))
	d.Add(schema.Premises, formatPremise(v, m.FormatID))
}

// addPlace adds what the record of an object's dataset says of it.
func addPlace(d *schema.Document, o *fsm.Object) {
	if !o.InDataset() {
		return
	}
	place := o.Place()
	d.Add(schema.Current, strconv.FormatBool(!place.Past))
	d.Add(schema.DatasetPath, strings.ReplaceAll(place.Path, schema.GuardMark, " "))
	d.Add(schema.EmbargoUntil, date(max(place.Embargo, o.ClosedUntil())))
}

// fromFields returns what science metadata gives its document, as results show it.
func fromFields(pid string, fields scimeta.Fields) (d schema.Document) {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		f := schema.Named(name)
		if f == nil || f == schema.Text {
			continue
		}
		for _, text := range fields[name] {
			d.Add(f, asShown(f, text))
		}
	}
	d.Add(schema.Text, asShown(schema.Text, strings.Join(append(fields[schema.Text.Name], pid), " ")))
	return d
}

func asShown(f *schema.Field, text string) string {
	if !f.Type.IsNumber() {
		return strings.ReplaceAll(text, schema.GuardMark, " ")
	}
	number, err := f.Type.Number(text, time.Time{})
	if err != nil {
		return ""
	}
	return f.Type.Format(number)
}
