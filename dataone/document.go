package dataone

const (
	namespaceV1 = "http://ns.dataone.org/service/types/v1"
	namespaceV2 = "http://ns.dataone.org/service/types/v2.0"
)

// Document is a pointer to a type that can be the root of an XML document.
type Document interface {
	root() (name, namespace string)
}

func (*SystemMetadata) root() (string, string)   { return "systemMetadata", namespaceV2 }
func (*Node) root() (string, string)             { return "node", namespaceV2 }
func (*NodeList) root() (string, string)         { return "nodeList", namespaceV2 }
func (*ObjectFormat) root() (string, string)     { return "objectFormat", namespaceV2 }
func (*ObjectFormatList) root() (string, string) { return "objectFormatList", namespaceV2 }
func (*Log) root() (string, string)              { return "log", namespaceV2 }
func (*OptionList) root() (string, string)       { return "optionList", namespaceV2 }

func (*Identifier) root() (string, string)            { return "identifier", namespaceV1 }
func (*Checksum) root() (string, string)              { return "checksum", namespaceV1 }
func (*ChecksumAlgorithmList) root() (string, string) { return "checksumAlgorithmList", namespaceV1 }
func (*ObjectList) root() (string, string)            { return "objectList", namespaceV1 }
func (*ObjectLocationList) root() (string, string)    { return "objectLocationList", namespaceV1 }
func (*SubjectInfo) root() (string, string)           { return "subjectInfo", namespaceV1 }
func (*AccessPolicy) root() (string, string)          { return "accessPolicy", namespaceV1 }
func (*ReplicationPolicy) root() (string, string)     { return "replicationPolicy", namespaceV1 }
func (*Replica) root() (string, string)               { return "replica", namespaceV1 }
func (*NodeReference) root() (string, string)         { return "nodeReference", namespaceV1 }
func (*Subject) root() (string, string)               { return "subject", namespaceV1 }
func (*Person) root() (string, string)                { return "person", namespaceV1 }
func (*Group) root() (string, string)                 { return "group", namespaceV1 }

func (*Error) root() (string, string) { return "error", "" }
