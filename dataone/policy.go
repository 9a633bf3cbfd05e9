package dataone

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Permission is a level of access. Each level includes those before it.
type Permission string

// The permissions, from least to most.
const (
	Read             Permission = "read"
	Write            Permission = "write"
	ChangePermission Permission = "changePermission"
)

func (p Permission) level() int {
	return slices.Index([]Permission{Read, Write, ChangePermission}, p)
}

// Includes reports whether holding p grants wanted.
func (p Permission) Includes(wanted Permission) bool {
	return wanted.level() >= 0 && p.level() >= wanted.level()
}

// Validate returns InvalidRequest for an unknown permission.
func (p Permission) Validate() error {
	if p.level() < 0 {
		return InvalidRequest.Errorf("%s is not a permission; use read, write or changePermission", pinned.Quote(string(p), 60))
	}
	return nil
}

// AccessPolicy lists who, beside the rights holder, may use an object.
type AccessPolicy struct {
	Allow []AccessRule `xml:"allow" json:"allow" cbor:"1,keyasint"`
}

// AccessRule grants each of its permissions to each of its subjects.
type AccessRule struct {
	Subjects    []string     `xml:"subject" json:"subject" cbor:"1,keyasint"`
	Permissions []Permission `xml:"permission" json:"permission" cbor:"2,keyasint"`
}

// Validate returns InvalidRequest for a malformed rule. A nil policy is valid.
func (p *AccessPolicy) Validate() error {
	if p == nil {
		return nil
	}
	for i, rule := range p.Allow {
		if len(rule.Subjects) == 0 || len(rule.Permissions) == 0 {
			return InvalidRequest.Errorf("allow rule %d needs at least one subject and one permission", i+1)
		}
		for _, s := range rule.Subjects {
			if err := CheckSubject(s); err != nil {
				return err
			}
		}
		for _, permission := range rule.Permissions {
			if err := permission.Validate(); err != nil {
				return err
			}
		}
	}
	return nil
}

// ReplicationPolicy says how many copies an object wants beyond the original, and where.
type ReplicationPolicy struct {
	ReplicationAllowed *bool    `xml:"replicationAllowed,attr,omitempty" json:"replicationAllowed,omitempty" cbor:"1,keyasint,omitempty"`
	NumberReplicas     *int32   `xml:"numberReplicas,attr,omitempty" json:"numberReplicas,omitempty" cbor:"2,keyasint,omitempty"`
	Preferred          []string `xml:"preferredMemberNode" json:"preferredMemberNode,omitempty" cbor:"3,keyasint,omitempty"`
	Blocked            []string `xml:"blockedMemberNode" json:"blockedMemberNode,omitempty" cbor:"4,keyasint,omitempty"`
}

// Validate returns InvalidRequest for a malformed policy. A nil policy is valid.
func (p *ReplicationPolicy) Validate() error {
	if p == nil {
		return nil
	}
	if p.NumberReplicas != nil && *p.NumberReplicas < 0 {
		return InvalidRequest.Errorf("numberReplicas is negative")
	}
	for _, id := range slices.Concat(p.Preferred, p.Blocked) {
		if err := CheckIdentifier(id); err != nil {
			return InvalidRequest.Errorf("a member node is misnamed: %s", Describe(err))
		}
	}
	return nil
}

// ReplicationStatus is the state of one copy.
type ReplicationStatus string

// A copy goes from queued through requested to completed or failed. A
// completed copy that is later found damaged is invalidated.
const (
	Queued      ReplicationStatus = "queued"
	Requested   ReplicationStatus = "requested"
	Completed   ReplicationStatus = "completed"
	Failed      ReplicationStatus = "failed"
	Invalidated ReplicationStatus = "invalidated"
)

// Validate returns InvalidRequest for an unknown status.
func (s ReplicationStatus) Validate() error {
	switch s {
	case Queued, Requested, Completed, Failed, Invalidated:
		return nil
	}
	return InvalidRequest.Errorf("%s is not a replication status; use queued, requested, completed, failed or invalidated", pinned.Quote(string(s), 60))
}

// Replica is one copy of an object.
type Replica struct {
	MemberNode string            `xml:"replicaMemberNode" json:"replicaMemberNode" cbor:"1,keyasint"`
	Status     ReplicationStatus `xml:"replicationStatus" json:"replicationStatus" cbor:"2,keyasint"`
	Verified   Time              `xml:"replicaVerified" json:"replicaVerified" cbor:"3,keyasint"`
}
