//! The part of the ONNX protobuf schema that an export needs, and a builder for its graph.

use prost::Message;

const IR_VERSION: i64 = 8;
/// The first set with STFT.
const OPSET: i64 = 17;
/// Types of tensor.
const FLOAT: i32 = 1;
const INT64: i32 = 7;
/// Types of attribute.
const INT: i32 = 2;
const STRING: i32 = 3;
const INTS: i32 = 7;

#[derive(Message)]
struct ModelProto {
    #[prost(int64, tag = "1")]
    ir_version: i64,
    #[prost(string, tag = "2")]
    producer_name: String,
    #[prost(message, optional, tag = "7")]
    graph: Option<Graph>,
    #[prost(message, repeated, tag = "8")]
    opset_import: Vec<OperatorSet>,
    #[prost(message, repeated, tag = "14")]
    metadata_props: Vec<Property>,
}

#[derive(Message)]
struct OperatorSet {
    #[prost(int64, tag = "2")]
    version: i64,
}

#[derive(Message)]
struct Property {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

#[derive(Message)]
pub struct Graph {
    #[prost(message, repeated, tag = "1")]
    node: Vec<Node>,
    #[prost(string, tag = "2")]
    name: String,
    #[prost(message, repeated, tag = "5")]
    initializer: Vec<Tensor>,
    #[prost(message, repeated, tag = "11")]
    input: Vec<ValueInfo>,
    #[prost(message, repeated, tag = "12")]
    output: Vec<ValueInfo>,
}

#[derive(Message)]
struct Node {
    #[prost(string, repeated, tag = "1")]
    input: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    output: Vec<String>,
    #[prost(string, tag = "4")]
    op_type: String,
    #[prost(message, repeated, tag = "5")]
    attribute: Vec<Attribute>,
}

#[derive(Clone, Message)]
pub struct Attribute {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(int64, optional, tag = "3")]
    int: Option<i64>,
    #[prost(string, optional, tag = "4")]
    text: Option<String>,
    #[prost(int64, repeated, packed = "false", tag = "8")]
    ints: Vec<i64>,
    #[prost(int32, tag = "20")]
    kind: i32,
}

#[derive(Message)]
struct Tensor {
    #[prost(int64, repeated, packed = "false", tag = "1")]
    dims: Vec<i64>,
    #[prost(int32, tag = "2")]
    data_type: i32,
    #[prost(string, tag = "8")]
    name: String,
    #[prost(bytes = "vec", tag = "9")]
    raw_data: Vec<u8>,
}

#[derive(Message)]
struct ValueInfo {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, optional, tag = "2")]
    kind: Option<Type>,
}

#[derive(Message)]
struct Type {
    #[prost(message, optional, tag = "1")]
    tensor_type: Option<TensorType>,
}

#[derive(Message)]
struct TensorType {
    #[prost(int32, tag = "1")]
    elem_type: i32,
    #[prost(message, optional, tag = "2")]
    shape: Option<Shape>,
}

#[derive(Message)]
struct Shape {
    #[prost(message, repeated, tag = "1")]
    dim: Vec<Dimension>,
}

#[derive(Message)]
struct Dimension {
    #[prost(int64, optional, tag = "1")]
    size: Option<i64>,
    #[prost(string, optional, tag = "2")]
    name: Option<String>,
}

pub fn int(name: &str, value: i64) -> Attribute {
    Attribute { name: name.into(), int: Some(value), kind: INT, ..Attribute::default() }
}

pub fn text(name: &str, value: &str) -> Attribute {
    Attribute { name: name.into(), text: Some(value.into()), kind: STRING, ..Attribute::default() }
}

pub fn ints(name: &str, values: &[i64]) -> Attribute {
    Attribute { name: name.into(), ints: values.to_vec(), kind: INTS, ..Attribute::default() }
}

/// An axis is a number, or the name of a length that may vary.
fn value_info(name: &str, axes: &[&str]) -> ValueInfo {
    let dimension = |axis: &&str| Dimension {
        size: axis.parse().ok(),
        name: axis.parse::<i64>().is_err().then(|| (*axis).to_owned()),
    };
    let tensor_type = TensorType { elem_type: FLOAT, shape: Some(Shape { dim: axes.iter().map(dimension).collect() }) };
    ValueInfo { name: name.into(), kind: Some(Type { tensor_type: Some(tensor_type) }) }
}

/// Each method adds something and returns the name of its value.
impl Graph {
    pub fn input(&mut self, name: &str, axes: &[&str]) -> String {
        self.input.push(value_info(name, axes));
        name.to_owned()
    }

    fn constant(&mut self, data_type: i32, shape: &[usize], raw_data: Vec<u8>) -> String {
        let name = format!("constant{}", self.initializer.len());
        self.initializer.push(Tensor {
            dims: shape.iter().map(|&size| size as i64).collect(),
            data_type,
            name: name.clone(),
            raw_data,
        });
        name
    }

    pub fn floats(&mut self, shape: &[usize], values: &[f32]) -> String {
        self.constant(FLOAT, shape, ictus_data::bytes::of_floats(values))
    }

    pub fn integers(&mut self, shape: &[usize], values: &[i64]) -> String {
        self.constant(INT64, shape, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    pub fn op(&mut self, op_type: &str, inputs: &[impl AsRef<str>], attributes: &[Attribute]) -> String {
        let name = format!("{op_type}{}", self.node.len());
        let mut output = vec![name.clone()];
        // TopK must name the indices too.
        if op_type == "TopK" {
            output.push(format!("{name}_indices"));
        }
        self.node.push(Node {
            input: inputs.iter().map(|input| input.as_ref().to_owned()).collect(),
            output,
            op_type: op_type.into(),
            attribute: attributes.to_vec(),
        });
        name
    }

    /// Makes the last operator's next, optional value an output of the graph.
    pub fn also_output(&mut self, name: &str, axes: &[&str]) {
        if let Some(last) = self.node.last_mut() {
            last.output.push(name.to_owned());
        }
        self.output.push(value_info(name, axes));
    }

    /// An operator whose second input is a number.
    pub fn with_scalar(&mut self, op_type: &str, input: &str, value: f32) -> String {
        let scalar = self.floats(&[], &[value]);
        self.op(op_type, &[input, &scalar], &[])
    }

    /// An operator whose further inputs are lists of integers, such as Reshape, Slice and Pad.
    pub fn with_lists(&mut self, op_type: &str, input: &str, lists: &[&[i64]], attributes: &[Attribute]) -> String {
        let mut inputs = vec![input.to_owned()];
        inputs.extend(lists.iter().map(|list| self.integers(&[list.len()], list)));
        self.op(op_type, &inputs, attributes)
    }

    /// The last axis times the transpose of `weight`, which has `outputs` rows.
    pub fn times(&mut self, input: &str, weight: &[f32], outputs: usize) -> String {
        let inputs = weight.len() / outputs;
        let matrix = self.floats(&[inputs, outputs], &crate::kernel::transpose(weight, inputs));
        self.op("MatMul", &[input, &matrix], &[])
    }

    /// The file, with the last operator's value as its first output.
    pub fn finish(mut self, output: &str, axes: &[&str], metadata: &[(&str, String)]) -> Vec<u8> {
        if let Some(last) = self.node.last_mut() {
            last.output = vec![output.to_owned()];
        }
        self.name = "ictus".into();
        self.output.insert(0, value_info(output, axes));
        let metadata_props =
            metadata.iter().map(|(key, value)| Property { key: (*key).to_owned(), value: value.clone() }).collect();
        let opset_import = vec![OperatorSet { version: OPSET }];
        ModelProto {
            ir_version: IR_VERSION,
            producer_name: "Ictus".into(),
            graph: Some(self),
            opset_import,
            metadata_props,
        }
        .encode_to_vec()
    }
}
