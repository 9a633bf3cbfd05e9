package dataone

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Values of Node.Type and Node.State.
const (
	MemberNode       = "mn"
	CoordinatingNode = "cn"

	StateUp   = "up"
	StateDown = "down"
)

// Node describes a server of the federation and what it offers.
type Node struct {
	Replicate         bool                   `xml:"replicate,attr" json:"replicate" cbor:"1,keyasint,omitempty"`
	Synchronize       bool                   `xml:"synchronize,attr" json:"synchronize" cbor:"2,keyasint,omitempty"`
	Type              string                 `xml:"type,attr" json:"type" cbor:"3,keyasint"`
	State             string                 `xml:"state,attr" json:"state" cbor:"4,keyasint"`
	Identifier        string                 `xml:"identifier" json:"identifier" cbor:"5,keyasint"`
	Name              string                 `xml:"name" json:"name" cbor:"6,keyasint"`
	Description       string                 `xml:"description" json:"description" cbor:"7,keyasint"`
	BaseURL           string                 `xml:"baseURL" json:"baseURL" cbor:"8,keyasint"`
	Services          *Services              `xml:"services,omitempty" json:"services,omitempty" cbor:"9,keyasint,omitempty"`
	Synchronization   *Synchronization       `xml:"synchronization,omitempty" json:"synchronization,omitempty" cbor:"10,keyasint,omitempty"`
	ReplicationPolicy *NodeReplicationPolicy `xml:"nodeReplicationPolicy,omitempty" json:"nodeReplicationPolicy,omitempty" cbor:"11,keyasint,omitempty"`
	Ping              *Ping                  `xml:"ping,omitempty" json:"ping,omitempty" cbor:"12,keyasint,omitempty"`
	Subjects          []string               `xml:"subject" json:"subject,omitempty" cbor:"13,keyasint,omitempty"`
	ContactSubjects   []string               `xml:"contactSubject" json:"contactSubject" cbor:"14,keyasint,omitempty"`
	Properties        []Property             `xml:"property" json:"property,omitempty" cbor:"15,keyasint,omitempty"`
}

// Services lists the APIs of a node.
type Services struct {
	Services []Service `xml:"service" json:"service" cbor:"1,keyasint"`
}

// Service is one API in one version.
type Service struct {
	Name         string        `xml:"name,attr" json:"name" cbor:"1,keyasint"`
	Version      string        `xml:"version,attr" json:"version" cbor:"2,keyasint"`
	Available    *bool         `xml:"available,attr,omitempty" json:"available,omitempty" cbor:"3,keyasint,omitempty"`
	Restrictions []Restriction `xml:"restriction" json:"restriction,omitempty" cbor:"4,keyasint,omitempty"`
}

// Restriction limits one method to the listed subjects.
type Restriction struct {
	MethodName string   `xml:"methodName,attr" json:"methodName" cbor:"1,keyasint"`
	Subjects   []string `xml:"subject" json:"subject" cbor:"2,keyasint,omitempty"`
}

// Synchronization says when a node wants to be harvested, and when it last was.
type Synchronization struct {
	Schedule            Schedule `xml:"schedule" json:"schedule" cbor:"1,keyasint"`
	LastHarvested       Time     `xml:"lastHarvested,omitempty" json:"lastHarvested,omitempty" cbor:"2,keyasint,omitempty"`
	LastCompleteHarvest Time     `xml:"lastCompleteHarvest,omitempty" json:"lastCompleteHarvest,omitempty" cbor:"3,keyasint,omitempty"`
}

// Schedule is a Quartz cron expression, field by field.
type Schedule struct {
	Hour string `xml:"hour,attr" json:"hour" cbor:"1,keyasint"`
	Mday string `xml:"mday,attr" json:"mday" cbor:"2,keyasint"`
	Min  string `xml:"min,attr" json:"min" cbor:"3,keyasint"`
	Mon  string `xml:"mon,attr" json:"mon" cbor:"4,keyasint"`
	Sec  string `xml:"sec,attr" json:"sec" cbor:"5,keyasint"`
	Wday string `xml:"wday,attr" json:"wday" cbor:"6,keyasint"`
	Year string `xml:"year,attr" json:"year" cbor:"7,keyasint"`
}

// NodeReplicationPolicy limits the replicas a node takes. Nil and empty mean no limit.
type NodeReplicationPolicy struct {
	MaxObjectSize  *uint64  `xml:"maxObjectSize,omitempty" json:"maxObjectSize,omitempty" cbor:"1,keyasint,omitempty"`
	SpaceAllocated *uint64  `xml:"spaceAllocated,omitempty" json:"spaceAllocated,omitempty" cbor:"2,keyasint,omitempty"`
	AllowedNodes   []string `xml:"allowedNode" json:"allowedNode,omitempty" cbor:"3,keyasint,omitempty"`
	AllowedFormats []string `xml:"allowedObjectFormat" json:"allowedObjectFormat,omitempty" cbor:"4,keyasint,omitempty"`
}

// Ping is the outcome of the last attempt to reach a node.
type Ping struct {
	Success     *bool `xml:"success,attr,omitempty" json:"success,omitempty" cbor:"1,keyasint,omitempty"`
	LastSuccess Time  `xml:"lastSuccess,attr,omitempty" json:"lastSuccess,omitempty" cbor:"2,keyasint,omitempty"`
}

// Property is a free key and value on a node.
type Property struct {
	Key   string `xml:"key,attr" json:"key" cbor:"1,keyasint"`
	Type  string `xml:"type,attr,omitempty" json:"type,omitempty" cbor:"2,keyasint,omitempty"`
	Value string `xml:",chardata" json:"value" cbor:"3,keyasint"`
}

// NodeList is the answer to listNodes.
type NodeList struct {
	Nodes []Node `xml:"node" json:"node"`
}

// Property returns the value of the first property with this key, or "".
func (n *Node) Property(key string) string {
	for _, p := range n.Properties {
		if p.Key == key {
			return p.Value
		}
	}
	return ""
}

// Service returns the available service with this name and version, or nil.
func (n *Node) Service(name, version string) *Service {
	if n.Services == nil {
		return nil
	}
	for i, s := range n.Services.Services {
		if s.Name == name && s.Version == version && (s.Available == nil || *s.Available) {
			return &n.Services.Services[i]
		}
	}
	return nil
}

// Validate returns InvalidRequest unless the document can be published as it is.
func (n *Node) Validate() error {
	if err := CheckIdentifier(n.Identifier); err != nil {
		return InvalidRequest.Errorf("node identifier: %s", Describe(err))
	}
	u, isURL := pinned.ParseURL(n.BaseURL)
	switch {
	case !isURL || u.HasSuffix:
		return InvalidRequest.Errorf("baseURL %s must be a plain http or https URL, such as https://data.example.org/mn", pinned.Quote(n.BaseURL, 200))
	case n.Type != MemberNode && n.Type != CoordinatingNode:
		return InvalidRequest.Errorf("node type %s must be mn or cn", pinned.Quote(n.Type, 60))
	case n.Name == "" || n.Description == "" || len(n.ContactSubjects) == 0:
		return InvalidRequest.Errorf("a node needs a name, a description and a contactSubject")
	}
	for _, s := range slices.Concat(n.Subjects, n.ContactSubjects) {
		if err := CheckSubject(s); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(n.Subjects, IsSymbolic) {
		return InvalidRequest.Errorf("a node's subject must name the node, not a class of callers")
	}
	if n.Services != nil {
		for _, s := range n.Services.Services {
			if s.Name == "" || s.Version == "" {
				return InvalidRequest.Errorf("every service needs a name and a version")
			}
		}
	}
	return nil
}
